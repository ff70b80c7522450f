/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The frame of a seeded test:
 *
 *	usage: PROGRAM [--seed N] [--rounds N] [--failslab] [--leaks]
 *
 * Round i has the seed N + i and a process group of its own, so any round can be replayed alone.
 */
#ifndef ROUNDS_H
#define ROUNDS_H

#include <signal.h>

#include "check.h"

struct rounds {
	uint64_t seed;
	uint64_t count;
	bool failslab;	/* make the driver's allocations fail */
	bool leaks;	/* at the end, unload the driver and ask kmemleak */
};

extern struct rounds rounds;

/* Fills in `rounds` and prints the command of the whole run, in case the kernel dies. */
void rounds_begin(int argc, char **argv);
/* Runs `body` in a process group, which is then killed. It must return, and leave no warning. */
bool passes_apart(void (*body)(uint64_t seed), uint64_t seed);
/* The same, but a failure prints its seed and the command that replays it. */
bool round_passes(void (*body)(uint64_t seed), uint64_t seed);
/* Runs every round up to the first failure. */
bool all_rounds_pass(void (*body)(uint64_t seed));
/* Looks for leaks if asked to, prints the verdict and returns the exit status. */
int rounds_end(bool passed);

void require_one_cpu(void);
bool kernel_has_warned(void);

/* Signals whose handlers do nothing. A call ends with EINTR after one, restarts after the other. */
#define SIGNAL_INTERRUPT SIGUSR1
#define SIGNAL_RESTART SIGUSR2

/* Returns 0 or -errno. The thread may belong to any process. */
int signal_thread(int tid, int signal);

#endif
