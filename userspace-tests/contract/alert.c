// SPDX-License-Identifier: GPL-2.0
#include "ring.h"
#include "scene.h"

TEST(alert_ends_a_wait_with_the_count_as_index)
{
	int sem = new_sem(0), alert = new_auto_event();

	for_any_and_all(kind) {
		int other = new_sem(kind == KIND_ALL);
		struct step wait = with_alert(step_wait_as(kind, sem, other), alert);
		struct worker *waiter = BLOCKED(0, wait);

		MUST(nt_set(alert));
		CHECK_EQ(FINISH(waiter), 2);
		CHECK_EQ(nt_set(alert), 0);
		CHECK_EQ(perform(as_poll(wait)), 2);
		CHECK_EQ(nt_signaled(alert), 0);
		CHECK_EQ(nt_sem_count(other), kind == KIND_ALL);
	}
}

TEST(alert_may_be_manual_or_pulsed)
{
	int sem = new_sem(0), alert = new_manual_event();
	struct worker *any = BLOCKED(0, with_alert(step_wait(sem), alert));
	struct worker *all = BLOCKED(0, with_alert(step_wait_all(sem), alert));

	MUST(nt_pulse(alert));
	CHECK_EQ(FINISH(any), 1);
	CHECK_EQ(FINISH(all), 1);
	MUST(nt_set(alert));
	CHECK_EQ(TRY(all, with_alert(step_wait_all(sem), alert)), 1);
	CHECK_EQ(nt_signaled(alert), 1);
}

TEST(alert_loses_to_objects_and_is_then_left_set)
{
	for_any_and_all(kind) {
		int sem = new_sem(0), alert = new_auto_event();
		struct step wait = with_alert(step_wait_as(kind, sem), alert);
		struct worker *waiter = BLOCKED(10, wait);

		MUST(nt_release(sem, 2));
		MUST(nt_set(alert));
		CHECK_EQ(FINISH(waiter), 0);
		CHECK_EQ(perform(wait), 0);
		CHECK_EQ(nt_signaled(alert), 1);
	}
}

TEST(alert_that_came_first_leaves_the_objects_alone)
{
	for_any_and_all(kind) {
		int sem = new_sem(0), alert = new_auto_event();
		struct worker *waiter = BLOCKED(10, with_alert(step_wait_as(kind, sem), alert));

		MUST(nt_set(alert));
		MUST(nt_release(sem, 1));
		CHECK_EQ(FINISH(waiter), 1);
		CHECK_EQ(nt_sem_count(sem), 1);
	}
}

TEST(alert_that_is_also_an_object_reports_the_object)
{
	int event = new_auto_event();
	struct step wait = with_alert(step_wait(new_sem(0), event), event);
	struct worker *waiter = BLOCKED(0, wait);

	MUST(nt_set(event));
	CHECK_EQ(FINISH(waiter), 1);
	MUST(nt_set(event));
	CHECK_EQ(perform(wait), 1);
}

TEST(alert_alone_is_an_alertable_sleep)
{
	int alert = new_auto_event();
	struct worker *sleeper = BLOCKED(0, with_alert(step_wait_on(KIND_ANY, NULL, 0), alert));

	MUST(nt_set(alert));
	CHECK_EQ(FINISH(sleeper), 0);
	CHECK_EQ(nt_signaled(alert), 0);
}

TEST(alert_is_never_spurious)
{
	catch_signals(SA_RESTART);
	for_any_and_all(kind) {
		int sem = new_sem(0), alert = new_auto_event(), mutex = new_mutex();
		struct step wait = with_alert(step_wait_as(kind, sem), alert);
		struct ring *ring = ring_new();
		struct worker *waiter = worker_process(0);

		RUN(waiter, step_wait(mutex));
		RUN(waiter, step_call(ring_submit_read, ring));
		BLOCK(waiter, with_wall_deadline(wait));
		MUST(nt_reset(alert));
		MUST(nt_release(sem, 0));
		BLOCKED(50, step_wait(mutex));
		signal_worker(waiter);
		CHECK_BLOCKED(waiter);
		ring_feed(ring);
		EVENTUALLY_EQ(ring_completions(ring), 1);
		stop_worker(waiter);
		continue_worker(waiter);
		CHECK_BLOCKED(waiter);
		CHECK_EQ(time_out(waiter), -ETIMEDOUT);
	}
}
