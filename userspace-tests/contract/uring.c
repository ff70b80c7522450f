// SPDX-License-Identifier: GPL-2.0
/* The eventfd in `uring_fd`. */
#include <sys/timerfd.h>

#include "ring.h"
#include "scene.h"

#define READY NTSYNC_INDEX_URING_READY

static int64_t drain(int eventfd)
{
	eventfd_t count;

	return or_errno(eventfd_read(eventfd, &count)) ?: (int64_t)count;
}

TEST(uring_zero_means_none)
{
	MUST_SYS(dup2(new_eventfd(1), 0));
	for_any_and_all(kind)
		CHECK_EQ(perform(as_poll(step_wait_as(kind, new_sem(0)))), -ETIMEDOUT);
}

TEST(uring_bad_fd_is_refused_before_anything_is_taken)
{
	int sem = new_sem(1), alert = MUST(nt_create_event(device, false, true));
	int timer = MUST_SYS(timerfd_create(CLOCK_MONOTONIC, 0));

	for_any_and_all(kind) {
		struct step wait = with_alert(step_wait_as(kind, sem), alert);

		CHECK_EQ(perform(with_uring(wait, CLOSED_FD)), -EBADF);
		CHECK_EQ(perform(with_uring(wait, -1)), -EBADF);
		CHECK_EQ(perform(with_uring(wait, timer)), -EINVAL);
		CHECK_EQ(perform(with_uring(wait, ring_new()->fd)), -EINVAL);
		CHECK_EQ(perform(with_uring(wait, sem)), -EINVAL);
		CHECK_EQ(perform(with_uring(wait, device)), -EINVAL);
	}
	CHECK_EQ(nt_sem_count(sem), 1);
	CHECK_EQ(nt_signaled(alert), 1);
}

TEST(uring_readable_counts_although_the_waiter_runs_only_after_its_deadline)
{
	struct worker *waiter = worker_thread(STARVED_PRIO);

	for_any_and_all(kind) {
		int eventfd = new_eventfd(0);

		BLOCK(waiter, with_wall_deadline(with_uring(step_wait_as(kind, new_sem(0)), eventfd)));
		hog_start();
		MUST_SYS(eventfd_write(eventfd, 1));
		shift_wall_clock(WALL_DEADLINE_SECONDS);
		sleep_ns(2 * MSEC);
		hog_stop();
		shift_wall_clock(-WALL_DEADLINE_SECONDS);
		CHECK_EQ(FINISH(waiter), READY);
	}
}

TEST(uring_readable_ends_a_wait_and_is_not_read)
{
	for_any_and_all(kind) {
		int eventfd = new_eventfd(0), other = new_sem(kind == KIND_ALL);
		struct step wait = with_uring(step_wait_as(kind, other, new_sem(0)), eventfd);
		struct worker *waiter = BLOCKED(0, wait);

		MUST_SYS(eventfd_write(eventfd, 7));
		CHECK_EQ(FINISH(waiter), READY);
		CHECK_EQ(perform(wait), READY);
		CHECK_EQ(perform(as_poll(wait)), READY);
		CHECK_EQ(nt_sem_count(other), kind == KIND_ALL);
		CHECK_EQ(drain(eventfd), 7);
		CHECK_EQ(perform(as_poll(wait)), -ETIMEDOUT);
	}
}

TEST(uring_objects_win_over_the_alert_and_that_over_the_eventfd)
{
	for_any_and_all(kind) {
		int alert = MUST(nt_create_event(device, false, true));
		struct step wait = with_alert(step_wait_as(kind, new_sem(1)), alert);

		wait = with_uring(wait, new_eventfd(1));
		CHECK_EQ(perform(wait), 0);
		CHECK_EQ(perform(wait), 1);
		CHECK_EQ(perform(wait), READY);
	}
}

TEST(uring_never_hides_what_a_wait_took)
{
	for_any_and_all(kind) {
		int sem = new_sem(0), eventfd = new_eventfd(0);
		struct step wait = with_uring(step_wait_as(kind, sem), eventfd);
		struct worker *waiter = BLOCKED(10, wait);
		int64_t result;

		MUST(nt_release(sem, 1));
		MUST_SYS(eventfd_write(eventfd, 1));
		CHECK_EQ(FINISH(waiter), 0);
		CHECK_EQ(drain(eventfd), 1);

		BLOCK(waiter, wait);
		MUST_SYS(eventfd_write(eventfd, 1));
		MUST(nt_release(sem, 1));
		result = FINISH(waiter);
		CHECK_EQ(result, nt_sem_count(sem) ? READY : 0);
	}
}

TEST(uring_leaves_the_other_endings_as_they_are)
{
	for_any_and_all(kind) {
		int alert = new_auto_event();
		struct step wait = with_uring(step_wait_as(kind, new_sem(0)), new_eventfd(0));
		struct worker *waiter = BLOCKED(0, with_alert(wait, alert));

		MUST(nt_set(alert));
		CHECK_EQ(FINISH(waiter), 1);
		BLOCK(waiter, wait);
		CHECK_EQ(interrupt(waiter), -EINTR);
		BLOCK(waiter, with_wall_deadline(wait));
		CHECK_EQ(time_out(waiter), -ETIMEDOUT);
	}
}

TEST(uring_write_of_zero_does_not_end_a_wait)
{
	int eventfd = new_eventfd(0);
	struct worker *waiter = BLOCKED(0, with_uring(step_wait(new_sem(0)), eventfd));

	MUST_SYS(eventfd_write(eventfd, 0));
	CHECK_BLOCKED(waiter);
	MUST_SYS(eventfd_write(eventfd, 1));
	CHECK_EQ(FINISH(waiter), READY);
}

TEST(uring_wakes_every_wait_that_names_it)
{
	int sem = new_sem(0), eventfd = new_eventfd(0);
	struct worker *any = BLOCKED(0, with_uring(step_wait(sem), eventfd));
	struct worker *all = BLOCKED(0, with_uring(step_wait_all(sem), eventfd));
	struct worker *bare = BLOCKED(0, with_uring(step_wait_on(KIND_ANY, NULL, 0), eventfd));

	MUST_SYS(eventfd_write(eventfd, 1));
	CHECK_EQ(FINISH(any), READY);
	CHECK_EQ(FINISH(all), READY);
	CHECK_EQ(FINISH(bare), READY);
}

TEST(uring_fd_may_be_closed_in_mid_wait)
{
	int sem = new_sem(0), eventfd = new_eventfd(0);
	struct worker *waiter = BLOCKED(0, with_uring(step_wait(sem), eventfd));

	MUST_SYS(close(eventfd));
	CHECK_EQ(new_eventfd(1), eventfd);
	CHECK_BLOCKED(waiter);
	MUST(nt_release(sem, 1));
	CHECK_EQ(FINISH(waiter), 0);
}

TEST(uring_completion_of_a_real_ring_ends_a_wait)
{
	for_any_and_all(kind) {
		struct ring *ring = ring_new();
		int eventfd = new_eventfd(0);
		struct worker *waiter;

		ring_notify(ring, eventfd);
		waiter = AFTER(0, step_call(ring_submit_read, ring));
		BLOCK(waiter, with_uring(step_wait_as(kind, new_sem(0)), eventfd));
		ring_feed(ring);
		CHECK_EQ(FINISH(waiter), READY);
		CHECK_EQ(ring_completions(ring), 1);
		CHECK_EQ(ring->byte, 'x');
		CHECK_EQ(drain(eventfd), 1);
	}
}
