/* SPDX-License-Identifier: GPL-2.0 */
/* What the benchmarks share. docs/performance.md describes each of them. */
#ifndef BENCH_H
#define BENCH_H

#include "figure.h"
#include "harness.h"
#include "load.h"

/* A scene starts at this priority, on CPU 0. */
#define SCENE_PRIO 60
/* The owner id of the thread that measures. The others use their tid. */
#define SCENE_OWNER 1

#define COST_BATCHES 5
#define COST_BATCH_SIZE 400

void bench_operations(void);
void bench_atomics(void);
void bench_growth(void);
void bench_latency(void);
void bench_throughput(void);
void bench_memory(void);
void bench_strangers(void);

void grow_requests(int size);
void grow_registry(int size);
uint64_t contended_mutex_cost(void);

/* Runs a scene in a process of its own, so that its threads and its `device` end with it. */
void run_scene(void (*scene)(int parameter), int parameter);
/* Whether the driver has channels and EVENT_SET_PI. */
bool has_extensions(void);

void sort_samples(uint64_t *samples, size_t count);
uint64_t median_of(uint64_t *samples, size_t count);

/* A thread that waits on the object at `fd` again and again. */
int64_t take_forever(void *fd);

/* CHECK() is inline, where the other checks would add a call to every figure. */

static inline void take(int object, uint32_t owner)
{
	CHECK(nt_wait_one(device, object, owner, NT_FOREVER) == 0);
}

static inline void set_event(int event)
{
	CHECK(nt_set(event) >= 0);
}

static inline void release_one(int sem)
{
	CHECK(nt_release(sem, 1) >= 0);
}

static inline void unlock(int mutex, uint32_t owner)
{
	CHECK(nt_unlock(mutex, owner) == 1);
}

/*
 * Guest nanoseconds per call. The best batch counts, which leaves out page faults and most timer
 * ticks. Inlining makes the call of `operation` direct.
 */
static __always_inline uint64_t cost_of(void (*operation)(const int *fds), const int *fds)
{
	uint64_t best = UINT64_MAX;

	for (int batch = 0; batch < COST_BATCHES; batch++) {
		uint64_t start = now_ns(), spent;

		for (int i = 0; i < COST_BATCH_SIZE; i++)
			operation(fds);
		spent = now_ns() - start;
		if (spent < best)
			best = spent;
	}
	return best / COST_BATCH_SIZE;
}

/* Operations for cost_of() that several benchmarks use. */

static inline void set_first(const int *events)
{
	set_event(events[0]);
}

static inline void release_first(const int *sems)
{
	release_one(sems[0]);
}

#endif
