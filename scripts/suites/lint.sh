# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# The table of `make lint`. Each program in lint/ is a suite as well.

suite shell 'shellcheck over every shell script.'
lint_shell() {
	local scripts
	scripts/toolchain shellcheck || return
	mapfile -t scripts < <(git grep -lE '^(#!.*\b(ba)?sh\b|# shellcheck shell=)' -- ':!*.md' ':!*.rs' ':!*.c')
	check "shellcheck, ${#scripts[@]} scripts" shellcheck -x "${scripts[@]}"
}
on release lint_shell

suite python 'ruff over all Python, and mypy over all but its tests.'
lint_python() {
	. scripts/lib/python.sh
	check format python_module ruff format --no-cache --check scripts/measure
	check ruff python_module ruff check --no-cache scripts/measure
	check mypy python_module mypy --strict --cache-dir build/mypy --exclude tests/ scripts/measure
}
on release lint_python

suite module 'rustfmt, and clippy and the C compiler with warnings denied, over the module and its KUnit tests.'
lint_module() {
	local tree
	tree=$(scripts/kernel build "$GUEST_KERNEL") && check clippy scripts/module "$tree" clippy
}
on release lint_module
on release check rustfmt with_kernel_toolchain rustfmt --check --edition 2021 ntsync_rs.rs
# Some code is compiled only with lockdep, and some only without tracing.
if [ -z "${QUICK:-}" ]; then
	on debug lint_module
	on preempt lint_module
fi

suite userspace 'Format, clippy and docs of the userspace workspace, and that its generated files are current.'
lint_userspace() {
	. scripts/lib/cargo.sh
	check rustfmt cargo fmt --all --check --manifest-path userspace/Cargo.toml
	check clippy workspace_cargo clippy --quiet --workspace --all-targets -- -D warnings
	RUSTDOCFLAGS='-D warnings' check docs workspace_cargo doc --quiet --workspace --no-deps
	check 'generated files' scripts/bindings check
}
on release lint_userspace
