# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# Takes figures from every driver in one guest, and turns them into tables.

# shellcheck source=scripts/lib/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/../lib/common.sh"

MEASURE=$ROOT/scripts/measure
RESULTS=$ROOT/build/bench

# measure NAME ROUNDS VM_OPTION... -- PROGRAM [ARG...]
# Runs userspace-tests/PROGRAM on each driver, and keeps what it reports in $RESULTS/NAME.figures.
measure() {
	local figures=$RESULTS/$1.figures rounds=$2 options=()
	shift 2
	while [ "$1" != -- ]; do
		options+=("$1")
		shift
	done
	shift
	if [ -n "${PEER:-}" ]; then
		[ -f "$PEER" ] || die "PEER: $PEER is not a file"
		options+=(--file "$PEER:/modules/peer.ko")
	fi
	"$ROOT/scripts/toolchain"
	env -u MAKEFLAGS -u MAKELEVEL make -s -C "$ROOT/userspace-tests" "$1" >&2
	mkdir -p "$RESULTS"
	rm -f "$figures"
	"$ROOT/scripts/vm" --driver none --file "$ROOT/build/tests/$1" "${options[@]}" \
		-- "$MEASURE/each-driver" "$rounds" "$@" |
		tee "$figures.part" | sed -u '/^figure /d' >&2
	mv "$figures.part" "$figures"
}

# present SCRIPT FILE...
# Runs scripts/measure/SCRIPT.awk, which fails if the figures miss a bound.
present() {
	LC_ALL=C awk -f "$MEASURE/figures.awk" -f "$MEASURE/table.awk" -f "$MEASURE/$1.awk" "${@:2}"
}
