// SPDX-License-Identifier: GPL-2.0
/* Freezing and thawing with every kind of wait and send in flight. */
#include "cgroup.h"
#include "scene.h"

enum {
	ON_MUTEX,
	ON_ALL,
	WITH_ALERT_AND_URING,
	WITH_DEADLINE,
	ON_SOURCES,
	RECEIVING,
	PENDING,
	IN_HAND,
	IN_HAND_AND_SIGNALLED,
	SLEEPERS
};

static struct worker *sleepers[SLEEPERS], *owner, *receiver;
static int mutex, gate, quiet_channel, busy_channel;
static uint64_t first_in_hand;

static void put_everyone_to_sleep(void)
{
	static struct ntsync_aggregate_source sources[3];
	int eventfd = new_eventfd(0), alert = new_auto_event();

	mutex = new_mutex();
	gate = new_manual_event();
	quiet_channel = new_channel();
	busy_channel = new_channel();
	sources[0] = nt_object_source(gate);
	sources[1] = nt_object_source(new_channel());
	sources[2] = nt_fd_source(eventfd, POLLIN);
	catch_signals(0);
	for (int i = 0; i < SLEEPERS; i++)
		sleepers[i] = worker_process(i == ON_MUTEX ? 60 : 0);
	owner = HOLDING(0, mutex);

	BLOCK(sleepers[ON_MUTEX], step_wait(mutex));
	BLOCK(sleepers[ON_ALL], step_wait_all(gate));
	BLOCK(sleepers[WITH_ALERT_AND_URING],
	      with_uring(with_alert(step_wait(gate), alert), eventfd));
	BLOCK(sleepers[WITH_DEADLINE], with_timeout(step_wait(gate), 3600 * SEC));
	BLOCK(sleepers[ON_SOURCES], step_aggregate_sources(sources, ARRAY_SIZE(sources)));
	BLOCK(sleepers[RECEIVING], step_receive(quiet_channel));

	BLOCK(sleepers[IN_HAND], step_send(busy_channel, 40));
	receiver = AFTER(0, step_receive(busy_channel));
	first_in_hand = receiver->request.entry_id;
	BLOCK(sleepers[IN_HAND_AND_SIGNALLED], step_send(busy_channel, 0));
	RUN(receiver, step_receive(busy_channel));
	signal_worker(sleepers[IN_HAND_AND_SIGNALLED]);
	BLOCK(sleepers[PENDING], step_send(busy_channel, 0));
}

static void check_nothing_has_changed(void)
{
	for (int i = 0; i < SLEEPERS; i++) {
		set_context("sleeper %d", i);
		CHECK_BLOCKED(sleepers[i]);
	}
	CHECK_PRIO(owner, 60);
	CHECK_PRIO(receiver, 40);
}

static void check_everyone_can_finish(void)
{
	RUN(owner, step_unlock(mutex));
	MUST(nt_set(gate));
	BLOCKED(0, step_send(quiet_channel, 0));
	MUST(nt_reply(busy_channel, first_in_hand));
	RUN(receiver, step_reply(busy_channel));
	SERVE(busy_channel, sleepers[PENDING]);
	CHECK(is_empty(busy_channel));
	for (int i = 0; i < SLEEPERS; i++)
		CHECK_EQ(FINISH(sleepers[i]), 0);
	CHECK_PRIO(owner, 0);
	CHECK_PRIO(receiver, 0);
}

static void check_survives(void (*freeze_and_thaw)(void), int rounds)
{
	put_everyone_to_sleep();
	for (int round = 0; round < rounds; round++) {
		freeze_and_thaw();
		check_nothing_has_changed();
	}
	check_everyone_can_finish();
}

static void freeze_the_cgroup(void)
{
	for (int i = 0; i < SLEEPERS; i++)
		cgroup_add(sleepers[i]->tid);
	cgroup_freeze(true);
	cgroup_freeze(false);
}

/* A suspend that turns back as soon as every task is frozen, and fails if one will not freeze. */
static void freeze_the_system(void)
{
	MUST(write_file("/sys/module/suspend/parameters/pm_test_delay", "0"));
	MUST(write_file("/sys/power/pm_test", "freezer"));
	MUST(write_file("/sys/power/state", "freeze"));
}

TEST(debug_freezer_of_a_cgroup)
{
	check_survives(freeze_the_cgroup, 2);
}

TEST(debug_freezer_of_a_suspend)
{
	check_survives(freeze_the_system, 2);
}

LONG_TEST(soak_debug_freezer_of_a_cgroup, 1800)
{
	check_survives(freeze_the_cgroup, 200);
}

LONG_TEST(soak_debug_freezer_of_a_suspend, 1800)
{
	check_survives(freeze_the_system, 200);
}
