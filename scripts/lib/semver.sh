# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# For comparing two versions of the crate's public API. Needs common.sh and cargo.sh.

# Each version reads the JSON of only a few rustdocs. This one reads that of Rust 1.85, which builds
# the guest kernels, and so does not depend on the Rust that comes first on PATH.
SEMVER_CHECKS_VERSION=0.40.0
SEMVER_CHECKS_ROOT=$CACHE/tools/cargo-semver-checks-$SEMVER_CHECKS_VERSION
SEMVER_CHECKS=$SEMVER_CHECKS_ROOT/bin/cargo-semver-checks

# Optimising it would take far longer than it will ever run. Its manifest has even a debug build
# optimise the dependencies, so --debug is not enough.
install_semver_checks() {
	[ ! -x "$SEMVER_CHECKS" ] || return 0
	say "cargo-semver-checks $SEMVER_CHECKS_VERSION will be built and installed into $SEMVER_CHECKS_ROOT"
	cargo install --quiet --locked --debug --root "$SEMVER_CHECKS_ROOT" --config profile.dev.debug=false \
		--config 'profile.dev.package."*".opt-level=0' --config 'profile.dev.package."*".debug-assertions=false' \
		"cargo-semver-checks@$SEMVER_CHECKS_VERSION" >&2
}

# usage: describe_crate WORKSPACE OUTPUT
# Left to itself, the tool would ignore the lock file, and pick dependencies that need a newer Rust.
describe_crate() {
	local target=$CARGO_TARGET_DIR/oldest
	CARGO_MANIFEST=$1/Cargo.toml CARGO_TARGET_DIR=$target RUSTC_BOOTSTRAP=ntsync_client with_kernel_toolchain \
		workspace_cargo rustdoc --quiet -p ntsync-client --lib -- -Z unstable-options --output-format json \
		--document-private-items --document-hidden-items --cap-lints allow &&
		mv "$target/doc/ntsync_client.json" "$2"
}

# usage: api_is_compatible OLD-DESCRIPTION NEW-DESCRIPTION
api_is_compatible() {
	locked semver-checks install_semver_checks &&
		"$SEMVER_CHECKS" semver-checks --release-type minor --baseline-rustdoc "$1" --current-rustdoc "$2"
}
