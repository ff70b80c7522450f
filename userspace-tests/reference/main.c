// SPDX-License-Identifier: GPL-2.0
/*
 * Plays random scenes on the driver and on the reference, a second implementation of its rules. A
 * round is one scene. A scene that fails is cut down to the moves that it takes, and printed.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>

#include "clock.h"
#include "process.h"
#include "rounds.h"
#include "script.h"

#define SHRINKING_TIME (60 * SEC)
#define SHRINKING_PATIENCE (500 * MSEC)

static struct scene scene;
static struct performance *performance;
static struct {
	uint64_t moves, with_boost, with_chain, with_cycle;
	int longest_chain;
} coverage;

static void play(uint64_t seed)
{
	(void)seed;
	play_scene(&scene, performance);
}

static void play_quietly(uint64_t seed)
{
	MUST_SYS(dup2(MUST_SYS(open("/dev/null", O_WRONLY)), STDOUT_FILENO));
	play(seed);
}

/* Drops `count` moves from `first` on, and any later ones that then make no sense. */
static void cut_scene(int first, int count)
{
	struct world world = scene.start;
	int kept = 0;

	for (int i = 0; i < scene.length; i++) {
		struct world next = world_after(&world, &scene.moves[i]);

		if (next.is_unspecified || (i >= first && i < first + count))
			continue;
		world = next;
		scene.moves[kept++] = scene.moves[i];
	}
	scene.length = kept;
}

static bool still_fails_without(int first, int count)
{
	static struct scene whole;

	whole = scene;
	cut_scene(first, count);
	if (passes_apart(play_quietly, 0)) {
		scene = whole;
		return false;
	}
	scene.length = performance->moves_begun;
	return true;
}

static void print_smallest_failure(void)
{
	uint64_t deadline = now_ns() + SHRINKING_TIME;

	performance->patience = SHRINKING_PATIENCE;
	scene.length = performance->moves_begun;
	for (int count = scene.length / 2; count; count /= 2)
		for (int first = 0; first < scene.length && now_ns() < deadline;)
			if (!still_fails_without(first, count))
				first += count;
	printf("the smallest such scene found, with what the reference expects:\n");
	print_scene(&scene);
	passes_apart(play, 0);
}

static void measure_coverage(void)
{
	struct world world = scene.start;

	for (int i = 0; i < scene.length; i++) {
		bool has_boost = false;

		world = world_after(&world, &scene.moves[i]);
		for (int who = 0; who < world.actor_count; who++)
			has_boost |= is_boosted(&world.actors[who]);
		coverage.moves++;
		coverage.with_boost += has_boost;
		coverage.with_chain += world.longest_chain > 1;
		coverage.with_cycle += world.has_boosted_cycle;
		coverage.longest_chain = higher(coverage.longest_chain, world.longest_chain);
	}
}

int main(int argc, char **argv)
{
	rounds_begin(argc, argv);
	require_one_cpu();
	performance = shared_memory(sizeof(*performance));
	performance->patience = PATIENCE;

	for (uint64_t i = 0; i < rounds.count; i++) {
		write_scene(&scene, rounds.seed + i);
		if (!round_passes(play, rounds.seed + i)) {
			/* After a warning from the kernel every scene would count as failing. */
			if (!kernel_has_warned())
				print_smallest_failure();
			return rounds_end(false);
		}
		measure_coverage();
	}
	printf("%" PRIu64 " moves agree: %" PRIu64 " with a boost, %" PRIu64
	       " with a chain (of up to %d links), %" PRIu64 " with a cycle\n",
	       coverage.moves, coverage.with_boost, coverage.with_chain, coverage.longest_chain,
	       coverage.with_cycle);
	if (rounds.failslab)
		printf("%" PRIu64 " allocations failed\n", performance->failed_allocations);
	return rounds_end(true);
}
