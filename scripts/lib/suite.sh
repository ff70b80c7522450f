# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# What suites are made of: `check NAME COMMAND...` for each case, then `report`.
# Suites run in the top folder. Some guests source this file too, so it depends on no other.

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

# outcome success|failure PATTERN COMMAND...: the glob PATTERN must match somewhere in the output.
# The command's output is shown only if it does not.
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

# in_guest [VM-OPTION... --] 'PROGRAM [ARG...]'...
# Builds programs of userspace-tests and runs them in one guest. They count their own cases.
in_guest() {
	local options=(--kernel "${GUEST_KERNEL:-release}" --timeout 1800) command program
	if [[ $1 == --* ]]; then
		while [ "$1" != -- ]; do options+=("$1") && shift; done
		shift
	fi
	scripts/toolchain || return
	for command; do
		program=userspace-tests/support/${command%% *}
		if [ ! -f "$program" ]; then
			program=build/tests/${command%% *}
			MAKEFLAGS='' make -s -j"$(nproc)" -C userspace-tests "${program##*/}" || return
		fi
		[[ " ${options[*]} " == *" $program "* ]] || options+=(--file "$program")
	done
	scripts/vm "${options[@]}" -- userspace-tests/support/run-each "$@"
}

# seeded CPUS PROGRAM ROUNDS [OPTION...]: a stress test, from the seed $SEED on.
seeded() {
	local cpus=$1 program=$2 rounds=$3
	# kmemleak takes longer the more memory there is.
	local options=(--cpus "$cpus" --memory 512 --timeout $((1800 + 60 * rounds)))
	# With time counted in instructions, the load on the host cannot change the course of a run.
	[ "$cpus" != 1 ] || options+=(--icount)
	in_guest "${options[@]}" -- "$program --seed ${SEED:-1} --rounds $rounds ${*:4}"
}
