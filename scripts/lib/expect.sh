# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# Conditions on a command, for `check`. The command's output is shown only if they do not hold.

# outcome success|failure PATTERN COMMAND...: the glob PATTERN must match somewhere in the output.
outcome() {
	local wanted=$1 pattern=$2 output result=success
	output=$("${@:3}" 2>&1) || result=failure
	# shellcheck disable=SC2053 # it is a pattern
	[[ $result == "$wanted" && $output == *$pattern* ]] && return
	printf "wanted %s with '%s', but got %s:\n%s\n" "$wanted" "$pattern" "$result" "$output"
	return 1
}

succeeds() { outcome success '' "$@"; }
prints() { outcome success "$@"; }
refuses() { outcome failure "$@"; }

prints_nothing() {
	local output
	output=$("$@" 2>&1) && [ -z "$output" ] && return
	echo "wanted no output, but got: $output"
	return 1
}
