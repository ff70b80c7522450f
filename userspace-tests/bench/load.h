/* SPDX-License-Identifier: GPL-2.0 */
/* Threads that compute, in a guest whose clock counts instructions. */
#ifndef LOAD_H
#define LOAD_H

#include "harness.h"

#define WORK_STEP 100

/* Uses `span` nanoseconds of CPU time. The emulator counts a NOP, but spends nothing on it. */
static inline void work(uint64_t span)
{
	for (uint64_t done = 0; done < span; done += WORK_STEP)
		__asm__ volatile(".rept %c0\n\tnop\n\t.endr" : : "i"(WORK_STEP) : "memory");
}

/* Runs `function` on a new thread. One that outranks the caller has blocked when this returns. */
static inline struct worker *spawn(int prio, int64_t (*function)(void *data), void *data)
{
	struct worker *thread = worker_thread(prio);

	START(thread, step_call(function, data));
	return thread;
}

static inline _Noreturn int64_t compute_forever(void *data)
{
	atomic_ulong *progress = data;

	for (;;) {
		work(USEC);
		++*progress;
	}
}

/* Starts ordinary threads that want all of the CPU, and advance `progress` when they get it. */
static inline void start_load(int threads, atomic_ulong *progress)
{
	for (int i = 0; i < threads; i++)
		spawn(0, compute_forever, progress);
}

#endif
