// SPDX-License-Identifier: GPL-2.0
/*
 * One call that wakes many waiters is atomic, although it may be preempted. Here the caller
 * has the lowest priority, so that each thread it wakes runs before the call is over.
 */
#include <stdlib.h>

#include "scene.h"

#define CALLER_PRIO 1
#define CROWD 40
#define BIG_CROWD 1000

static int object;
static atomic_int arrived, woken;

static int64_t wait_once(enum wait_kind kind)
{
	arrived++;
	MUST(perform(step_wait_as(kind, object)));
	return ++woken;
}

/* Leaves `size` threads asleep in `body`, whose data is a kind of wait. */
static struct worker **gather(int size, int64_t (*body)(void *kind))
{
	struct worker **crowd = calloc(size, sizeof(*crowd));

	CHECK(crowd);
	for (intptr_t i = 0; i < size; i++)
		crowd[i] = BLOCKED(10 + i % 50, step_call(body, (void *)(i % WAIT_KINDS)));
	return crowd;
}

static void call(unsigned int command, uint32_t argument)
{
	RUN(worker_thread(CALLER_PRIO), step_ioctl(object, command, &argument));
}

static int64_t wait_look_and_wait_again(void *kind)
{
	wait_once((intptr_t)kind);
	CHECK_EQ(nt_signaled(object), 0);
	CHECK_EQ(try_take(object), -ETIMEDOUT);
	return wait_once((intptr_t)kind);
}

static void check_pulse(int size)
{
	struct worker **crowd;

	object = new_manual_event();
	crowd = gather(size, wait_look_and_wait_again);
	call(NTSYNC_IOC_EVENT_PULSE, 0);
	EVENTUALLY_EQ(arrived, 2 * size);
	for (int i = 0; i < size; i++)
		CHECK_BLOCKED(crowd[i]);
	CHECK_EQ(woken, size);
	call(NTSYNC_IOC_EVENT_PULSE, 0);
	EVENTUALLY_EQ(woken, 2 * size);
}

TEST(crowd_pulse_wakes_each_once_and_is_never_seen_set)
{
	check_pulse(CROWD);
}

LONG_TEST(big_crowd_pulse_wakes_each_once_and_is_never_seen_set, 600)
{
	check_pulse(BIG_CROWD);
}

static int64_t wait_and_reset(void *kind)
{
	wait_once((intptr_t)kind);
	return MUST(nt_reset(object));
}

TEST(crowd_set_wakes_all_although_the_first_resets)
{
	struct worker **crowd;
	int found_it_set = 0;

	object = new_manual_event();
	crowd = gather(CROWD, wait_and_reset);
	call(NTSYNC_IOC_EVENT_SET, 0);
	for (int i = 0; i < CROWD; i++)
		found_it_set += FINISH(crowd[i]);
	CHECK_EQ(found_it_set, 1);
	CHECK_EQ(nt_signaled(object), 0);
}

static int64_t wait_and_try_to_steal(void *kind)
{
	wait_once((intptr_t)kind);
	CHECK_EQ(nt_sem_count(object), 0);
	return try_take(object);
}

TEST(crowd_release_leaves_nothing_for_the_first_to_steal)
{
	struct worker **crowd;

	object = new_sem(0);
	crowd = gather(CROWD, wait_and_try_to_steal);
	call(NTSYNC_IOC_SEM_RELEASE, CROWD);
	for (int i = 0; i < CROWD; i++)
		CHECK_EQ(FINISH(crowd[i]), -ETIMEDOUT);
}

static int64_t wait_and_set(void *event)
{
	wait_once(KIND_ANY);
	return nt_set(*(int *)event);
}

TEST(crowd_is_served_before_the_first_can_set_an_alert)
{
	static const unsigned int commands[] = { NTSYNC_IOC_EVENT_SET, NTSYNC_IOC_EVENT_PULSE };

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		int alert = new_auto_event();
		struct worker *second;

		object = new_manual_event();
		BLOCKED(50, step_call(wait_and_set, &alert));
		second = BLOCKED(40, with_alert(step_wait(object), alert));
		call(commands[i], 0);
		CHECK_EQ(FINISH(second), 0);
		CHECK_EQ(nt_signaled(alert), 1);
	}
}

static int64_t wait_and_take(void *other)
{
	wait_once(KIND_ANY);
	return try_take(*(int *)other);
}

TEST(crowd_is_served_before_the_first_can_spoil_a_wait_all)
{
	int sem = new_sem(1);
	struct worker *first, *second;

	object = new_manual_event();
	first = BLOCKED(50, step_call(wait_and_take, &sem));
	second = BLOCKED(40, step_wait_all(object, sem));
	call(NTSYNC_IOC_EVENT_PULSE, 0);
	CHECK_EQ(FINISH(first), -ETIMEDOUT);
	CHECK_EQ(FINISH(second), 0);
}

static int64_t wait_and_see_a_peer_awake(void *peer)
{
	wait_once(KIND_ANY);
	return state_of((*(struct worker **)peer)->tid) != 'S';
}

/* If the first went on to spin for the second, the caller would never run again. */
TEST(crowd_is_awake_before_the_first_returns)
{
	struct worker *first, *second;

	object = new_sem(0);
	first = BLOCKED(50, step_call(wait_and_see_a_peer_awake, &second));
	second = BLOCKED(40, step_wait(object));
	call(NTSYNC_IOC_SEM_RELEASE, 2);
	CHECK(FINISH(first));
}

LONG_TEST(big_channel_holds_1024_pending_requests, 600)
{
	static struct worker *senders[NTSYNC_CHANNEL_MAX_DEPTH];
	int channel = new_channel();

	for (int i = 0; i < NTSYNC_CHANNEL_MAX_DEPTH; i++)
		senders[i] = BLOCKED(0, step_send(channel, i % 100));
	CHECK_EQ(nt_send(channel, 0, 0), -EAGAIN);
	for (int prio = 99; prio >= 0; prio--)
		for (int i = prio; i < NTSYNC_CHANNEL_MAX_DEPTH; i += 100)
			SERVE(channel, senders[i]);
}
