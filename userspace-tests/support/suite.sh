# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# For the suites that run the programs of userspace-tests in a guest.

status=0

# in_guest KERNEL 'PROGRAM [ARG...]'...
# Builds the programs and runs them in one guest. A failure is remembered in $status.
in_guest() {
	local kernel=$1 command programs=() files=()
	shift
	for command in "$@"; do
		programs+=("${command%% *}")
		files+=(--file "build/tests/${command%% *}")
	done
	make -s -j"$(nproc)" -C userspace-tests "${programs[@]}" || exit
	echo "-- $kernel kernel"
	scripts/vm --kernel "$kernel" --timeout "${GUEST_TIMEOUT:-1800}" "${files[@]}" -- \
		userspace-tests/support/run-each "$@" || status=1
}

finish() { exit "$status"; }
