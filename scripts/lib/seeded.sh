# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# For the suites of seeded tests: `seeded` for each guest, then `report`. SEED picks the first seed.
# shellcheck source=scripts/lib/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/common.sh"
# shellcheck source=scripts/lib/suite.sh
. "$ROOT/scripts/lib/suite.sh"

next_seed=${SEED:-1}

run_in_guest() {
	local kernel=$1 cpus=$2 program=$3 seed=$4 rounds=$5
	shift 5
	# kmemleak takes longer the more memory there is.
	local options=(--kernel "$kernel" --cpus "$cpus" --memory 512 --timeout $((1800 + 60 * rounds)))
	# With time counted in instructions, the load on the host cannot change the course of a run.
	[ "$cpus" != 1 ] || options+=(--icount)
	make -s -C "$ROOT/userspace-tests" "$program" || return
	# The verdict that counts is that of scripts/vm, which also reads the kernel's log.
	"$ROOT/scripts/vm" "${options[@]}" -- "$ROOT/build/tests/$program" --seed "$seed" --rounds "$rounds" "$@" |
		grep --line-buffered -vE '^[0-9]+ passed, [0-9]+ failed'
	return "${PIPESTATUS[0]}"
}

# seeded KERNEL CPUS PROGRAM ROUNDS [OPTION...]; no two guests of a suite share a seed.
seeded() {
	local kernel=$1 cpus=$2 program=$3 rounds=$4
	shift 4
	check "$program${*:+ $*}, $kernel kernel, CPUs: $cpus" \
		run_in_guest "$kernel" "$cpus" "$program" "$next_seed" "$rounds" "$@"
	next_seed=$((next_seed + rounds))
}
