// SPDX-License-Identifier: GPL-2.0
/* EVENT_SET_PI. */
#include "boosts.h"

static int set_pi_with(int event, uint32_t flags, uint32_t policy, uint32_t prio)
{
	struct ntsync_event_set_pi_args args = { .flags = flags, .policy = policy, .prio = prio };

	return nt_ioctl(event, NTSYNC_IOC_EVENT_SET_PI, &args);
}

/* The priority of a new ordinary thread that has taken the event. */
static int boost_from(int event)
{
	return prio_of(AFTER(0, as_poll(step_wait(event)))->tid);
}

TEST(set_pi_bad_arguments_leave_the_event_alone)
{
	static const uint32_t bad_policies[] = {
		SCHED_OTHER, SCHED_BATCH, SCHED_IDLE, SCHED_DEADLINE, 0x100 + SCHED_FIFO,
		SCHED_FIFO | SCHED_RESET_ON_FORK,
	};
	static const uint32_t bad_prios[] = { 0, 100, 0x100 + 50, UINT32_MAX };
	int event = new_auto_event();

	CHECK_EQ(set_pi_with(event, 1, SCHED_FIFO, 50), -EINVAL);
	CHECK_EQ(set_pi_with(event, 1u << 31, SCHED_FIFO, 50), -EINVAL);
	for (size_t i = 0; i < ARRAY_SIZE(bad_policies); i++)
		CHECK_EQ(set_pi_with(event, 0, bad_policies[i], 50), -EINVAL);
	for (size_t i = 0; i < ARRAY_SIZE(bad_prios); i++)
		CHECK_EQ(set_pi_with(event, 0, SCHED_FIFO, bad_prios[i]), -EINVAL);
	CHECK_EQ(nt_set(event), 0);
	CHECK_EQ(boost_from(event), 0);
}

TEST(set_pi_takes_both_policies_and_the_whole_range)
{
	int event = new_auto_event();

	CHECK_EQ(set_pi_with(event, 0, SCHED_RR, 99), 0);
	CHECK_EQ(nt_signaled(event), 1);
	CHECK_EQ(boost_from(event), 99);
	CHECK_EQ(set_pi_with(event, 0, SCHED_FIFO, 1), 0);
	CHECK_EQ(boost_from(event), 1);
	CHECK_EQ(nt_signaled(event), 0);
}

TEST(set_pi_reaches_every_kind_of_wait_asleep_or_not)
{
	for_each_wait_kind(kind) {
		int event = new_auto_event();
		struct step wait = step_wait_as(kind, new_sem(kind == KIND_ALL ? 2 : 0), event);
		struct worker *asleep = BLOCKED(0, wait);

		MUST(nt_set_pi(event, 60));
		CHECK_PRIO(asleep, 60);
		MUST(FINISH(asleep));
		CHECK_PRIO(asleep, 60);
		MUST(nt_set_pi(event, 50));
		CHECK_PRIO(AFTER(0, wait), 50);
		MUST(nt_set(event));
		CHECK_EQ(boost_from(event), 0);
	}
}

TEST(set_pi_reaches_a_wait_through_its_alert)
{
	for_any_and_all(kind) {
		int alert = new_auto_event();
		struct step wait = with_alert(step_wait_as(kind, new_sem(0)), alert);
		struct worker *asleep = BLOCKED(0, wait);

		MUST(nt_set_pi(alert, 60));
		CHECK_EQ(FINISH(asleep), 1);
		CHECK_PRIO(asleep, 60);
		MUST(nt_set_pi(alert, 50));
		CHECK_PRIO(AFTER(0, wait), 50);
	}
}

TEST(set_pi_boosts_only_the_first_of_a_manual_events_waiters)
{
	int event = new_manual_event();
	struct worker *second = BLOCKED(0, step_wait(event));
	struct worker *first = BLOCKED(10, step_wait_all(event));

	MUST(nt_set_pi(event, 60));
	CHECK_EQ(FINISH(first), 0);
	CHECK_EQ(FINISH(second), 0);
	CHECK_PRIO(first, 60);
	CHECK_PRIO(second, 0);
	CHECK_EQ(boost_from(event), 0);

	MUST(nt_set_pi(event, 50));
	CHECK_EQ(boost_from(event), 50);
	CHECK_EQ(boost_from(event), 0);
}

TEST(set_pi_is_used_up_by_a_waiter_that_does_not_need_it)
{
	int event = new_manual_event();
	struct worker *high = BLOCKED(80, step_wait(event)), *low = BLOCKED(0, step_wait(event));

	MUST(nt_set_pi(event, 60));
	CHECK_EQ(FINISH(low), 0);
	CHECK_PRIO(high, 80);
	CHECK_PRIO(low, 0);
}

TEST(set_pi_staged_last_wins_and_a_plain_set_leaves_it)
{
	int event = new_auto_event();

	MUST(nt_set_pi(event, 70));
	MUST(nt_set_pi(event, 20));
	CHECK_EQ(nt_set(event), 1);
	CHECK_EQ(boost_from(event), 20);
	MUST(nt_set(event));
	MUST(nt_set_pi(event, 20));
	MUST(nt_set_pi(event, 70));
	CHECK_EQ(boost_from(event), 70);

	MUST(nt_set_pi(event, 70));
	RUN(AFTER(0, step_become_user(0)), step_set_pi(event, 70));
	CHECK_EQ(boost_from(event), 0);
}

TEST(set_pi_staged_is_cleared_by_reset_and_pulse)
{
	int64_t (*const clear[])(int event) = { nt_reset, nt_pulse };

	for (size_t i = 0; i < 2 * ARRAY_SIZE(clear); i++) {
		int event = MUST(nt_create_event(device, i % 2, false));

		MUST(nt_set_pi(event, 60));
		CHECK_EQ(clear[i / 2](event), 1);
		MUST(nt_set(event));
		CHECK_EQ(boost_from(event), 0);
	}
}

TEST(set_pi_staged_survives_waits_that_do_not_consume_it)
{
	int event = new_auto_event();
	struct worker *worker = worker_thread(0);

	MUST(nt_set_pi(event, 60));
	CHECK_EQ(TRY(worker, step_wait(new_sem(1), event)), 0);
	CHECK_PRIO(worker, 0);
	CHECK_EQ(TRY(worker, as_poll(step_wait_all(event, new_sem(0)))), -ETIMEDOUT);
	CHECK_PRIO(worker, 0);
	CHECK_EQ(boost_from(event), 60);
}

TEST(set_pi_waits_for_a_wait_all_to_complete_and_the_highest_counts)
{
	int first = new_auto_event(), second = new_manual_event(), sem = new_sem(0);
	struct worker *waiter = BLOCKED(0, step_wait_all(first, second, sem));

	MUST(nt_set_pi(first, 60));
	MUST(nt_set_pi(second, 40));
	CHECK_PRIO(waiter, 0);
	MUST(nt_release(sem, 1));
	CHECK_PRIO(waiter, 60);
	CHECK_EQ(FINISH(waiter), 0);
	CHECK_EQ(boost_from(second), 0);
}

TEST(set_pi_ends_at_the_next_wait_however_that_goes)
{
	struct worker *worker = worker_thread(0);

	for_each_wait_kind(kind) {
		give_boost(BY_EVENT, worker, 60);
		RUN(worker, step_wait_as(kind, new_sem(1)));
		CHECK_PRIO(worker, 0);

		give_boost(BY_EVENT, worker, 60);
		CHECK_EQ(TRY(worker, as_poll(step_wait_as(kind, new_sem(0)))), -ETIMEDOUT);
		CHECK_PRIO(worker, 0);

		give_boost(BY_EVENT, worker, 60);
		device = MUST(nt_open());
		BLOCK(worker, step_wait_as(kind, new_sem(0)));
		CHECK_PRIO(worker, 0);
		interrupt(worker);
	}
}

TEST(set_pi_ends_at_the_next_receive_or_reply)
{
	int channel = new_channel();
	struct worker *worker = worker_thread(0);

	give_boost(BY_EVENT, worker, 60);
	CHECK_EQ(TRY(worker, step_try_receive(channel)), -EAGAIN);
	CHECK_PRIO(worker, 0);

	give_boost(BY_EVENT, worker, 60);
	BLOCK(worker, step_receive(channel));
	CHECK_PRIO(worker, 0);
	BLOCKED(0, step_send(channel, 0));
	CHECK_EQ(FINISH(worker), 0);

	give_boost(BY_EVENT, worker, 60);
	RUN(worker, step_reply(channel));
	CHECK_PRIO(worker, 0);

	give_boost(BY_EVENT, worker, 60);
	BLOCKED(0, step_send(channel, 20));
	RUN(worker, step_receive(channel));
	CHECK_PRIO(worker, 20);
}

TEST(set_pi_is_replaced_by_the_next_one)
{
	struct worker *worker = worker_thread(0);

	give_boost(BY_EVENT, worker, 60);
	give_boost(BY_EVENT, worker, 40);
	CHECK_PRIO(worker, 40);
	give_boost(BY_EVENT, worker, 70);
	CHECK_PRIO(worker, 70);
}

TEST(set_pi_outlasts_every_other_call)
{
	int mutex = new_mutex(), channel = new_channel();
	struct worker *worker = HOLDING(0, mutex);
	struct boost boost = give_boost(BY_EVENT, worker, 60);
	uint32_t word = 1;

	RUN(worker, step_unlock(mutex));
	RUN(worker, step_ioctl(new_sem(0), NTSYNC_IOC_SEM_RELEASE, &word));
	RUN(worker, step_set_pi(new_auto_event(), 10));
	RUN(worker, step_ioctl(boost.object, NTSYNC_IOC_EVENT_RESET, &word));
	BLOCK(worker, step_send(channel, 0));
	SERVE(channel, worker);
	AFTER(0, step_wait(mutex));
	MUST_SYS(close(boost.object));
	CHECK_PRIO(worker, 60);
}

TEST(set_pi_gives_no_place_and_boosts_nobody_in_the_next_wait)
{
	int mutex = new_mutex();
	struct worker *owner = HOLDING(0, mutex), *rival = BLOCKED(20, step_wait(mutex));
	struct worker *worker = worker_thread(0);

	give_boost(BY_EVENT, worker, 60);
	BLOCK(worker, step_wait(mutex));
	CHECK_PRIO(owner, 20);
	RUN(owner, step_unlock(mutex));
	CHECK_EQ(nt_mutex_owner(mutex), rival->tid);
}
