// SPDX-License-Identifier: GPL-2.0
/*
 * Bad input. A round is a storm of random calls. With --failslab, each allocation of each call is
 * first failed in turn, and then allocations fail at random during the storms.
 */
#include <stdio.h>

#include "fuzz.h"
#include "process.h"
#include "rounds.h"

static struct storm_totals *totals;

static void storm(uint64_t seed)
{
	run_storm(seed, totals);
}

int main(int argc, char **argv)
{
	rounds_begin(argc, argv);
	totals = shared_memory(sizeof(*totals));
	if (rounds.failslab && !round_passes(fail_each_allocation, rounds.seed))
		return rounds_end(false);
	if (!all_rounds_pass(storm))
		return rounds_end(false);
	printf("%lu calls, of which %lu succeeded; no count was lost\n", totals->calls,
	       totals->succeeded);
	return rounds_end(true);
}
