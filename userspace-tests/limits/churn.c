// SPDX-License-Identifier: GPL-2.0
/* Short-lived boosted threads on a device that stays open. */
#include "memory.h"
#include "scene.h"

#define BOOST 60

static int event, mutex, channel;

static void *exit_under_an_event_boost(void *unused)
{
	MUST(perform(step_wait(event)));
	CHECK_EQ(prio_of(0), BOOST);
	return unused;
}

static void *hold_the_mutex(void *unused)
{
	MUST(nt_wait_one(device, mutex, OTHER_ID, NT_FOREVER));
	MUST(nt_set(event));
	EVENTUALLY_EQ(prio_of(0), DIRECTOR_PRIO);
	MUST(nt_unlock(mutex, OTHER_ID));
	return unused;
}

static void *answer_a_request(void *unused)
{
	struct ntsync_channel_recv2_args request;

	MUST(nt_receive(channel, &request));
	CHECK_EQ(prio_of(0), BOOST);
	MUST(nt_reply(channel, request.entry_id));
	return unused;
}

static void boost_by_event(void)
{
	MUST(nt_set_pi(event, BOOST));
}

static void boost_by_mutex(void)
{
	MUST(perform(step_wait(event)));
	MUST(perform(step_wait(mutex)));
	MUST(nt_unlock(mutex, MY_ID));
}

static void boost_by_request(void)
{
	MUST(nt_send(channel, BOOST, 0));
}

static const struct life {
	void *(*thread)(void *unused);
	void (*boost)(void);
} lives[] = {
	{ exit_under_an_event_boost, boost_by_event },
	{ hold_the_mutex, boost_by_mutex },
	{ answer_a_request, boost_by_request },
};

static void churn(int threads)
{
	for (int i = 0; i < threads; i++) {
		const struct life *life = &lives[i % ARRAY_SIZE(lives)];
		pthread_t thread;

		MUST(-pthread_create(&thread, NULL, life->thread, NULL));
		life->boost();
		MUST(-pthread_join(thread, NULL));
	}
}

static void check_memory_stays_flat(int threads, int checkpoints)
{
	struct scheduling with_ordinary_children = {
		.policy = SCHED_FIFO,
		.prio = DIRECTOR_PRIO,
		.flags = RESET_ON_FORK_FLAG,
	};
	int64_t before;

	event = new_auto_event();
	mutex = new_mutex();
	channel = new_channel();
	MUST(try_scheduling(0, with_ordinary_children));
	before = slab_kib();
	for (int i = 0; i < checkpoints; i++) {
		churn(threads / checkpoints);
		check_slab_returns_to(before);
	}
}

LONG_TEST(churn_of_4000_boosted_threads, 600)
{
	check_memory_stays_flat(4000, 1);
}

LONG_TEST(soak_churn_of_100000_boosted_threads, 3600)
{
	check_memory_stays_flat(100000, 10);
}
