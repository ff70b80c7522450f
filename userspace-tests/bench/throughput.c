// SPDX-License-Identifier: GPL-2.0
/* Signals and waits per second of wall time, by two ordinary threads on a CPU each. */
#include "bench.h"

#define CPUS 2
#define WARM_UP (20 * MSEC)
#define SPAN (150 * MSEC)
#define CACHE_LINE 64

struct runner {
	_Alignas(CACHE_LINE) atomic_ulong laps;
	void (*lap)(const struct runner *self);
	int cpu;
	uint32_t owner;
};

static int sems[CPUS], mutex;

static void use_semaphore(int sem, uint32_t owner)
{
	take(sem, owner);
	release_one(sem);
}

static void use_own_semaphore(const struct runner *self)
{
	use_semaphore(sems[self->cpu], self->owner);
}

static void use_shared_semaphore(const struct runner *self)
{
	use_semaphore(sems[0], self->owner);
}

static void use_shared_mutex(const struct runner *self)
{
	take(mutex, self->owner);
	unlock(mutex, self->owner);
}

static void wait_for_both(const struct runner *self)
{
	CHECK(nt_wait_all(device, sems, CPUS, self->owner, NT_FOREVER) == 0);
	release_one(sems[0]);
	release_one(sems[1]);
}

/* Mainline's driver can answer with the second semaphore, if that is released during the call. */
static void wait_for_either(const struct runner *self)
{
	const int64_t taken = nt_wait_any(device, sems, CPUS, self->owner, NT_FOREVER);

	CHECK(taken == 0 || taken == 1);
	release_one(sems[taken]);
}

static const struct {
	const char *name;
	void (*laps[CPUS])(const struct runner *self);
} races[] = {
	{ "separate_semaphores", { use_own_semaphore, use_own_semaphore } },
	{ "shared_semaphore", { use_shared_semaphore, use_shared_semaphore } },
	{ "shared_mutex", { use_shared_mutex, use_shared_mutex } },
	{ "wait-all_beside_wait-any", { wait_for_both, wait_for_either } },
};

static _Noreturn int64_t run_laps(void *data)
{
	struct runner *self = data;

	self->owner = gettid();
	pin_to_cpu(0, self->cpu);
	for (unsigned long laps = 1;; laps++) {
		self->lap(self);
		atomic_store_explicit(&self->laps, laps, memory_order_relaxed);
	}
}

static void run_race(int index)
{
	static struct runner runners[CPUS];
	uint64_t start, laps;

	/* A count for each thread, so that none blocks on a semaphore. */
	sems[0] = new_sem(CPUS);
	sems[1] = new_sem(CPUS);
	mutex = new_mutex();
	for (int cpu = 0; cpu < CPUS; cpu++) {
		runners[cpu].lap = races[index].laps[cpu];
		runners[cpu].cpu = cpu;
		spawn(0, run_laps, &runners[cpu]);
	}
	EVENTUALLY(runners[0].laps && runners[1].laps);
	sleep_ns(WARM_UP);

	start = now_ns();
	laps = runners[0].laps + runners[1].laps;
	sleep_ns(SPAN);
	laps = runners[0].laps + runners[1].laps - laps;
	report(laps * SEC / (now_ns() - start), "%s", races[index].name);
}

void bench_throughput(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(races); i++)
		run_scene(run_race, i);
}
