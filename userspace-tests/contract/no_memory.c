// SPDX-License-Identifier: GPL-2.0
/* Calls from a thread whose every slab allocation fails. */
#include <stdio.h>

#include "scene.h"

#define FAILSLAB "/sys/kernel/debug/failslab/"

static void make_it_fail(const struct worker *worker, bool on)
{
	char path[64];

	MUST(write_file(FAILSLAB "task-filter", "Y"));
	MUST(write_file(FAILSLAB "ignore-gfp-wait", "N"));
	MUST(write_file(FAILSLAB "verbose", "0"));
	MUST(write_file(FAILSLAB "times", "-1"));
	MUST(write_file(FAILSLAB "probability", "100"));
	snprintf(path, sizeof(path), "/proc/%d/make-it-fail", worker->tid);
	MUST(write_file(path, "%d", on));
}

static int64_t without_memory(struct worker *worker, struct step step)
{
	int64_t result;

	make_it_fail(worker, true);
	result = TRY(worker, step);
	make_it_fail(worker, false);
	return result;
}

/* From a thread that the driver has never seen. */
static int64_t call_without_memory(int object, unsigned int command, uint64_t argument)
{
	return without_memory(worker_thread(0), step_ioctl(object, command, &argument));
}

TEST(debug_no_memory_fails_a_create)
{
	CHECK_EQ(call_without_memory(device, NTSYNC_IOC_CREATE_SEM, 0), -ENOMEM);
	CHECK_EQ(call_without_memory(device, NTSYNC_IOC_CREATE_MUTEX, 0), -ENOMEM);
	CHECK_EQ(call_without_memory(device, NTSYNC_IOC_CREATE_EVENT, 0), -ENOMEM);
	CHECK_EQ(call_without_memory(device, NTSYNC_IOC_CREATE_CHANNEL, 1), -ENOMEM);
}

static void check_wakes(int object, unsigned int command, uint64_t argument, int64_t outcome)
{
	struct worker *waiter = BLOCKED(40, step_wait_all(object, new_open_gate()));

	CHECK_EQ(call_without_memory(object, command, argument), 0);
	CHECK_EQ(FINISH(waiter), outcome);
}

TEST(debug_no_memory_is_needed_to_signal)
{
	check_wakes(new_sem(0), NTSYNC_IOC_SEM_RELEASE, 1, 0);
	check_wakes(new_auto_event(), NTSYNC_IOC_EVENT_SET, 0, 0);
	check_wakes(new_manual_event(), NTSYNC_IOC_EVENT_PULSE, 0, 0);
	check_wakes(MUST(nt_create_mutex(device, MY_ID, 1)), NTSYNC_IOC_MUTEX_UNLOCK, MY_ID, 0);
	check_wakes(MUST(nt_create_mutex(device, MY_ID, 1)), NTSYNC_IOC_MUTEX_KILL, MY_ID,
		    -EOWNERDEAD);
	CHECK_EQ(call_without_memory(new_open_gate(), NTSYNC_IOC_EVENT_RESET, 0), 0);
}

TEST(debug_no_memory_is_needed_to_reply)
{
	int channel = new_channel();
	struct worker *sender = BLOCKED(0, step_send(channel, 60));
	struct worker *receiver = AFTER(0, step_receive(channel));

	CHECK_EQ(call_without_memory(channel, NTSYNC_IOC_CHANNEL_REPLY, receiver->request.entry_id),
		 0);
	CHECK_EQ(FINISH(sender), 0);
	CHECK_PRIO(receiver, 0);
}

TEST(debug_no_memory_is_needed_to_pass_a_boost_to_the_next_owner)
{
	int mutex = new_mutex();
	struct worker *owner = HOLDING(0, mutex), *successor = BLOCKED(0, step_wait(mutex));

	BLOCKED(60, step_wait_all(mutex, new_sem(0)));
	CHECK_EQ(without_memory(owner, step_unlock(mutex)), 1);
	CHECK_PRIO(owner, 0);
	CHECK_PRIO(successor, 60);
}

TEST(debug_no_memory_is_needed_to_claim_a_mutex_by_a_partial_unlock)
{
	int mutex = MUST(nt_create_mutex(device, OTHER_ID, 2));
	struct worker *owner = worker_thread(0);

	BLOCKED(60, step_wait(mutex));
	CHECK_EQ(without_memory(owner, as_owner(step_unlock(mutex), OTHER_ID)), 2);
	CHECK_PRIO(owner, 60);
}

TEST(debug_no_memory_is_needed_to_boost_a_sleeping_waiter)
{
	int event = new_auto_event();
	struct worker *waiter = BLOCKED(0, step_wait(event));

	CHECK_EQ(without_memory(worker_thread(0), step_set_pi(event, 60)), 0);
	CHECK_PRIO(waiter, 60);
}

/* The remaining calls may fail, but then they must have done nothing. */

TEST(debug_no_memory_never_leaves_an_owner_that_cannot_be_boosted)
{
	for_each_wait_kind(kind) {
		int mutex = new_mutex();
		struct worker *owner = worker_thread(0);
		int64_t result = without_memory(owner, step_wait_as(kind, mutex));

		CHECK_EQ(result, nt_mutex_owner(mutex) ? 0 : -ENOMEM);
		START(worker_thread(60), step_wait(mutex));
		if (!result)
			EVENTUALLY_EQ(prio_of(owner->tid), 60);
	}
}

TEST(debug_no_memory_never_drops_a_staged_boost)
{
	for_each_wait_kind(kind) {
		int event = new_auto_event();
		struct worker *consumer = worker_thread(0);

		MUST(nt_set_pi(event, 60));
		if (without_memory(consumer, step_wait_as(kind, event)) == -ENOMEM)
			RUN(consumer, as_poll(step_wait(event)));
		CHECK_PRIO(consumer, 60);
	}
}

TEST(debug_no_memory_never_drops_a_requests_boost)
{
	int channel = new_channel();
	struct worker *receiver = worker_thread(0);

	BLOCKED(0, step_send(channel, 60));
	if (without_memory(receiver, step_receive(channel)) == -ENOMEM)
		RUN(receiver, step_try_receive(channel));
	CHECK_PRIO(receiver, 60);
}

TEST(debug_no_memory_never_lets_a_waiter_sleep_without_boosting)
{
	for_each_wait_kind(kind) {
		int mutex = new_mutex();
		struct worker *owner = HOLDING(0, mutex), *waiter = worker_thread(60);

		make_it_fail(waiter, true);
		START(waiter, step_wait_as(kind, mutex));
		if (worker_settles_asleep(waiter))
			CHECK_PRIO(owner, 60);
		else
			CHECK_EQ(FINISH(waiter), -ENOMEM);
		make_it_fail(waiter, false);
	}
}
