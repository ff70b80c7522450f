// SPDX-License-Identifier: GPL-2.0
/* How the cost of an operation depends on the number of waiters, boosted tasks and links. */
#include "bench.h"
#include "chain.h"

/* The crowds outrank the scene, so they are all asleep whenever it runs. */
#define LOWEST_CROWD_PRIO (SCENE_PRIO + 1)
#define CROWD_LEVELS 38
#define MIDDLE_PRIO (LOWEST_CROWD_PRIO + CROWD_LEVELS / 2)
#define TOP_PRIO (LOWEST_CROWD_PRIO + CROWD_LEVELS)

#define MUTEXES_PER_LENDER 5
#define CHAIN_PULLS 15

/* The stride shares no factor with the number of levels, so that it visits all of them. */
static void spawn_mixed_crowd(int size, int *object)
{
	for (int i = 0; i < size; i++)
		spawn(LOWEST_CROWD_PRIO + i * 15 % CROWD_LEVELS, take_forever, object);
}

enum { OWN_EVENT, CROWDED };

static _Noreturn int64_t keep_joining(void *data)
{
	const int *objects = data;
	const uint32_t self = gettid();

	for (;;)
		CHECK(nt_wait_any(device, objects, 2, self, NT_FOREVER) == OWN_EVENT);
}

/* Each operation has one thread leave the queue of `crowded` and join it again. */
static uint64_t rejoin_cost(int crowded, int prio)
{
	static int objects[2];

	objects[OWN_EVENT] = new_auto_event();
	objects[CROWDED] = crowded;
	spawn(prio, keep_joining, objects);
	return cost_of(set_first, objects);
}

static void semaphore_waiters(int size)
{
	int sem = new_sem(0);

	spawn_mixed_crowd(size, &sem);
	report(cost_of(release_first, &sem), "waiters.wake_highest.%d", size);
	report(rejoin_cost(sem, MIDDLE_PRIO), "waiters.join_middle.%d", size);
}

static void mutex_lenders(int size)
{
	int mutex = new_mutex();

	RUN(worker_thread(0), step_wait(mutex));
	spawn_mixed_crowd(size, &mutex);
	report(rejoin_cost(mutex, TOP_PRIO), "waiters.raise_owner.%d", size);
}

enum { PASS_ON, MUTEX };

static _Noreturn int64_t hold_until_told(void *data)
{
	const int *objects = data;
	const uint32_t self = gettid();

	for (;;) {
		take(objects[MUTEX], self);
		take(objects[PASS_ON], self);
		unlock(objects[MUTEX], self);
	}
}

static void mutex_heirs(int size)
{
	int objects[] = { [PASS_ON] = new_auto_event(), [MUTEX] = new_mutex() };

	for (int i = 0; i <= size; i++)
		spawn(MIDDLE_PRIO, hold_until_told, objects);
	report(cost_of(set_first, objects), "waiters.hand_over_mutex.%d", size);
}

static void unsatisfied_waiters(int size)
{
	int sem = new_sem(0);
	const int never_set = new_auto_event();

	for (int i = 0; i < size; i++)
		START(worker_thread(TOP_PRIO), step_wait_all(sem, never_set));
	spawn(MIDDLE_PRIO, take_forever, &sem);
	report(cost_of(release_first, &sem), "unsatisfied_wait-alls.pass_over.%d", size);
}

static void boost_idle_owners(void)
{
	struct worker *owners[MUTEXES_PER_LENDER];
	int mutexes[MUTEXES_PER_LENDER];

	for (int i = 0; i < MUTEXES_PER_LENDER; i++) {
		mutexes[i] = new_mutex();
		owners[i] = worker_thread(LOWEST_CROWD_PRIO);
		RUN(owners[i], step_wait(mutexes[i]));
	}
	START(worker_thread(TOP_PRIO), step_wait_on(KIND_ANY, mutexes, MUTEXES_PER_LENDER));
	CHECK_EQ(prio_of(owners[0]->tid), TOP_PRIO);
}

static void boosted_tasks(int size)
{
	for (int boosted = 0; boosted < size; boosted += MUTEXES_PER_LENDER)
		boost_idle_owners();
	report(contended_mutex_cost(), "boosted_tasks.contend_for_mutex.%d", size);
}

static void chain_of(int length)
{
	struct chain *chain = chain_new(length);
	uint64_t costs[CHAIN_PULLS];

	for (int i = 0; i < CHAIN_PULLS; i++) {
		struct pull pull;

		chain_form(chain);
		pull = chain_pull(chain);
		costs[i] = pull.acquired - pull.asked;
	}
	report(median_of(costs, CHAIN_PULLS), "chain.%d", length);
}

static void at_each_size(void (*scene)(int size))
{
	for (int size = 10; size <= 1000; size *= 10)
		run_scene(scene, size);
}

void bench_growth(void)
{
	at_each_size(semaphore_waiters);
	at_each_size(mutex_lenders);
	at_each_size(mutex_heirs);
	at_each_size(unsatisfied_waiters);
	if (!has_extensions())
		return;
	at_each_size(grow_requests);
	at_each_size(grow_registry);
	at_each_size(boosted_tasks);
	for (int length = 1; length <= 64; length *= 4)
		run_scene(chain_of, length);
}
