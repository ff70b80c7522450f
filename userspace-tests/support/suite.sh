# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# For the suites that run the programs of userspace-tests in a guest.

status=0
# Further options for scripts/vm.
vm_options=()

# in_guest KERNEL 'PROGRAM [ARG...]'...
# Builds the programs and runs them in one guest. A failure is remembered for `finish`.
in_guest() {
	local kernel=$1 command program programs=() files=()
	shift
	for command in "$@"; do
		program=${command%% *}
		if [ -f "userspace-tests/support/$program" ]; then
			files+=(--file "userspace-tests/support/$program")
		else
			programs+=("$program")
			files+=(--file "build/tests/$program")
		fi
	done
	scripts/toolchain || exit
	MAKEFLAGS='' make -s -j"$(nproc)" -C userspace-tests "${programs[@]}" || exit
	echo "-- $kernel kernel"
	scripts/vm --kernel "$kernel" --timeout 1800 "${vm_options[@]}" "${files[@]}" -- \
		userspace-tests/support/run-each "$@" || status=1
}

finish() { exit "$status"; }
