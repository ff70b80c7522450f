// SPDX-License-Identifier: GPL-2.0
/* Deadlines: the two clocks, and time namespaces. */
#include <sys/resource.h>

#include "namespaces.h"
#include "objects.h"

#define SHORT_WAIT (20 * MSEC)
#define DAY_MS (24 * 3600 * 1000)

static struct ntsync_wait_args wait_args;
static struct ntsync_aggregate_wait_args aggregate_args;

/* One such step can be in use at a time. */
static struct step step_wait_until(enum wait_kind kind, int object, clockid_t clock,
				   uint64_t deadline)
{
	static struct ntsync_aggregate_source source;

	source = nt_object_source(object);
	wait_args = nt_wait_args((int *)&source.fd, 1, MY_ID, deadline);
	aggregate_args = nt_aggregate_args(&source, 1, MY_ID, deadline);
	if (clock == CLOCK_REALTIME) {
		wait_args.flags = NTSYNC_WAIT_REALTIME;
		aggregate_args.flags = NTSYNC_AGG_FLAG_REALTIME;
	}
	if (kind == KIND_AGGREGATE)
		return step_ioctl(device, NTSYNC_IOC_AGGREGATE_WAIT, &aggregate_args);
	return step_ioctl(device, kind == KIND_ALL ? NTSYNC_IOC_WAIT_ALL : NTSYNC_IOC_WAIT_ANY,
			  &wait_args);
}

static void check_expires_and_not_early(clockid_t clock)
{
	struct worker *waiter = worker_thread(0);
	int sem = new_sem(0);

	for_each_wait_kind(kind) {
		uint64_t deadline = clock_ns(clock) + SHORT_WAIT;

		CHECK_EQ(TRY(waiter, step_wait_until(kind, sem, clock, deadline)), -ETIMEDOUT);
		CHECK(clock_ns(clock) >= deadline);
		CHECK_EQ(TRY(waiter, step_wait_until(kind, sem, clock, 0)), -ETIMEDOUT);
		CHECK_EQ(TRY(waiter, step_wait_until(kind, sem, clock, 1)), -ETIMEDOUT);
	}
}

static void check_sleeps_until_woken(clockid_t clock, uint64_t deadline)
{
	struct worker *waiter = worker_thread(0);
	int sem = new_sem(0);

	for_each_wait_kind(kind) {
		BLOCK(waiter, step_wait_until(kind, sem, clock, deadline));
		MUST(nt_release(sem, 1));
		CHECK_EQ(FINISH(waiter), 0);
	}
}

static void check_both_clocks(void)
{
	static const clockid_t clocks[] = { CLOCK_MONOTONIC, CLOCK_REALTIME };

	for (size_t i = 0; i < ARRAY_SIZE(clocks); i++) {
		check_expires_and_not_early(clocks[i]);
		check_sleeps_until_woken(clocks[i], clock_ns(clocks[i]) + 600 * SEC);
		check_sleeps_until_woken(clocks[i], INT64_MAX);
		check_sleeps_until_woken(clocks[i], (uint64_t)INT64_MAX + 1);
		check_sleeps_until_woken(clocks[i], NT_FOREVER - 1);
		check_sleeps_until_woken(clocks[i], NT_FOREVER);
	}
}

TEST(deadline_on_both_clocks)
{
	check_both_clocks();
}

TEST(deadline_in_a_time_namespace_that_is_ahead)
{
	shift_clock_of_children(DAY_MS);
	IN_CHILD(check_both_clocks);
}

TEST(deadline_in_a_time_namespace_that_is_behind)
{
	shift_clock_of_children(-(int64_t)(now_ns() / MSEC));
	IN_CHILD(check_both_clocks);
}

TEST(deadline_is_on_the_callers_clock_and_not_its_childrens)
{
	shift_clock_of_children(DAY_MS);
	check_both_clocks();
}

static void check_ready_beats_the_deadline(enum wait_kind wait, const struct object_kind *kind)
{
	int object = kind->create();

	kind->offer(object);
	CHECK_EQ(perform(step_wait_until(wait, object, CLOCK_MONOTONIC, 0)), 0);
	CHECK(!kind->is_on_offer(object));
}

TEST(deadline_that_has_passed_still_takes_what_is_ready)
{
	for_each_wait_and_object(check_ready_beats_the_deadline);
}

static long times_slept(void)
{
	struct rusage usage;

	MUST_SYS(getrusage(RUSAGE_THREAD, &usage));
	return usage.ru_nvcsw;
}

TEST(deadline_that_has_just_passed_does_not_sleep)
{
	const int polls = 100;
	int sem = new_sem(0);

	for_each_wait_kind(kind) {
		long before = times_slept();

		for (int i = 0; i < polls; i++)
			CHECK_EQ(perform(step_wait_until(kind, sem, CLOCK_MONOTONIC, now_ns())),
				 -ETIMEDOUT);
		/* On PREEMPT_RT any lock in the kernel may sleep now and then. */
		CHECK_RANGE(times_slept() - before, 0, polls / 4);
	}
}

static void check_leaves_the_queue(enum wait_kind wait, const struct object_kind *kind)
{
	int object = kind->create();

	CHECK_EQ(time_out(BLOCKED(0, with_wall_deadline(step_wait_as(wait, object)))), -ETIMEDOUT);
	kind->offer(object);
	CHECK(kind->is_on_offer(object));
}

TEST(deadline_on_the_wall_clock_follows_a_step_of_that_clock)
{
	struct worker *monotonic = BLOCKED(0, with_timeout(step_wait(new_sem(0)), 600 * SEC));

	for_each_wait_and_object(check_leaves_the_queue);
	CHECK_BLOCKED(monotonic);
}
