# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# For suites that are a list of commands: `check NAME COMMAND...` for each, then `report`.

passed=0 failed=0

check() {
	local name=$1
	shift
	if "$@"; then
		echo "$name: ok"
		passed=$((passed + 1))
	else
		echo "$name: FAIL"
		failed=$((failed + 1))
	fi
}

report() {
	echo "$passed passed, $failed failed"
	[ "$failed" = 0 ]
}
