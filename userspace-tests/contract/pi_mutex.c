// SPDX-License-Identifier: GPL-2.0
/* What boost the waiters of a mutex give, and for how long. */
#include "boosts.h"
#include "pi_futex.h"

static int mutex;
static struct worker *owner;

static void create_owned_mutex(int owner_prio)
{
	mutex = new_mutex();
	owner = HOLDING(owner_prio, mutex);
}

static struct worker *lender_in(struct step wait)
{
	struct worker *lender = BLOCKED(60, wait);

	CHECK_PRIO(owner, 60);
	CHECK_EQ(policy_of(owner->tid), SCHED_FIFO);
	return lender;
}

static void check_owner_is_ordinary(void)
{
	CHECK_PRIO(owner, 0);
	CHECK_EQ(policy_of(owner->tid), SCHED_OTHER);
}

TEST(pi_lasts_until_the_unlock)
{
	for_each_wait_kind(kind) {
		struct worker *lender;

		create_owned_mutex(0);
		RUN(owner, step_wait(mutex));
		lender = lender_in(step_wait_as(kind, mutex));
		CHECK_EQ(TRY(owner, step_unlock(mutex)), 2);
		CHECK_PRIO(owner, 60);
		CHECK_EQ(TRY(owner, step_unlock(mutex)), 1);
		check_owner_is_ordinary();
		CHECK_EQ(FINISH(lender), 0);
		CHECK_PRIO(lender, 60);
	}
}

TEST(pi_ends_when_another_thread_unlocks_or_kills)
{
	for_each_wait_kind(kind) {
		create_owned_mutex(0);
		lender_in(step_wait_as(kind, mutex));
		CHECK_EQ(nt_unlock(mutex, owner->tid), 1);
		check_owner_is_ordinary();

		create_owned_mutex(0);
		lender_in(step_wait_as(kind, mutex));
		CHECK_EQ(nt_kill(mutex, OTHER_ID), -EPERM);
		CHECK_PRIO(owner, 60);
		CHECK_EQ(nt_kill(mutex, owner->tid), 0);
		check_owner_is_ordinary();
	}
}

TEST(pi_ends_with_a_timeout_or_a_signal)
{
	create_owned_mutex(0);
	for_each_wait_kind(kind) {
		struct step wait = step_wait_as(kind, mutex);

		CHECK_EQ(time_out(lender_in(with_wall_deadline(wait))), -ETIMEDOUT);
		check_owner_is_ordinary();
		CHECK_EQ(interrupt(lender_in(wait)), -EINTR);
		check_owner_is_ordinary();
		CHECK_EQ(perform(as_poll(wait)), -ETIMEDOUT);
		check_owner_is_ordinary();
	}
}

TEST(pi_ends_when_something_else_ends_the_wait)
{
	create_owned_mutex(0);
	for_any_and_all(kind) {
		int alert = new_auto_event(), eventfd = new_eventfd(0);
		struct worker *lender = lender_in(with_alert(step_wait_as(kind, mutex), alert));

		MUST(nt_set(alert));
		CHECK_EQ(FINISH(lender), 1);
		check_owner_is_ordinary();

		lender = lender_in(with_uring(step_wait_as(kind, mutex), eventfd));
		MUST_SYS(eventfd_write(eventfd, 1));
		CHECK_EQ(FINISH(lender), NTSYNC_INDEX_URING_READY);
		check_owner_is_ordinary();
	}
}

TEST(pi_ends_when_the_waiter_gets_another_object)
{
	int event = new_auto_event();

	create_owned_mutex(0);
	for_each_wait_kind(kind) {
		struct worker *lender;

		if (kind == KIND_ALL)
			continue;
		lender = lender_in(step_wait_as(kind, mutex, event));
		MUST(nt_set(event));
		CHECK_EQ(FINISH(lender), 1);
		check_owner_is_ordinary();
	}
}

TEST(pi_follows_a_waiter_that_is_stopped_continued_and_killed)
{
	struct worker *lender;

	create_owned_mutex(0);
	lender = worker_process(60);
	BLOCK(lender, step_wait(mutex));
	stop_worker(lender);
	check_owner_is_ordinary();
	continue_worker(lender);
	CHECK_BLOCKED(lender);
	CHECK_PRIO(owner, 60);
	worker_kill(lender);
	check_owner_is_ordinary();
}

TEST(pi_steps_down_as_the_waiters_leave)
{
	struct worker *low, *high, *twin, *middle;

	create_owned_mutex(10);
	low = BLOCKED(20, step_wait(mutex));
	CHECK_PRIO(owner, 20);
	high = BLOCKED(99, step_wait_all(mutex));
	twin = BLOCKED(99, step_wait(mutex));
	middle = BLOCKED(40, step_aggregate(mutex));
	interrupt(high);
	CHECK_PRIO(owner, 99);
	interrupt(twin);
	CHECK_PRIO(owner, 40);
	interrupt(low);
	CHECK_PRIO(owner, 40);
	interrupt(middle);
	CHECK_PRIO(owner, 10);
}

TEST(pi_is_the_highest_of_many_mutexes)
{
	enum { MUTEXES = 20, LOWEST = 40 };
	struct boost boosts[MUTEXES];

	owner = worker_thread(0);
	for (int i = 0; i < MUTEXES; i++) {
		int rank = i * 7 % MUTEXES;

		boosts[rank] = give_boost(BY_MUTEX, owner, LOWEST + rank);
	}
	for (int rank = MUTEXES - 1; rank >= 0; rank--) {
		CHECK_PRIO(owner, LOWEST + rank);
		end_boost(boosts[rank]);
	}
	check_owner_is_ordinary();
}

static int highest_live(const int prios[BOOST_KINDS], unsigned int ended)
{
	int highest = 0;

	for (int kind = 0; kind < BOOST_KINDS; kind++)
		if (!(ended & 1 << kind) && prios[kind] > highest)
			highest = prios[kind];
	return highest;
}

TEST(pi_is_one_record_for_all_devices_and_kinds_of_boost)
{
	static const int rows[][BOOST_KINDS] = {
		{ 20, 40, 60 }, { 20, 60, 40 }, { 40, 20, 60 }, { 40, 60, 20 },
		{ 60, 20, 40 }, { 60, 40, 20 }, { 40, 40, 40 },
	};

	owner = worker_thread(0);
	for (size_t row = 0; row < ARRAY_SIZE(rows); row++) {
		struct boost boosts[BOOST_KINDS];
		unsigned int ended = 0;

		set_context("row %zu", row);
		for (int kind = 0; kind < BOOST_KINDS; kind++) {
			device = MUST(nt_open());
			boosts[kind] = give_boost(kind, owner, rows[row][kind]);
		}
		for (int kind = BOOST_KINDS - 1; kind >= 0; kind--) {
			CHECK_PRIO(owner, highest_live(rows[row], ended));
			end_boost(boosts[kind]);
			ended |= 1 << kind;
		}
		check_owner_is_ordinary();
	}
}

TEST(pi_never_lowers_an_owner_or_changes_its_policy_for_nothing)
{
	create_owned_mutex(0);
	MUST(try_scheduling(owner->tid, (struct scheduling){ .policy = SCHED_RR, .prio = 50 }));
	BLOCKED(30, step_wait(mutex));
	BLOCKED(50, step_wait(mutex));
	CHECK_PRIO(owner, 50);
	CHECK_EQ(policy_of(owner->tid), SCHED_RR);
	interrupt(lender_in(step_wait(mutex)));
	CHECK_PRIO(owner, 50);
	CHECK_EQ(policy_of(owner->tid), SCHED_RR);
}

TEST(pi_is_given_as_fifo_by_a_round_robin_waiter)
{
	struct worker *lender = worker_thread(0);

	create_owned_mutex(0);
	MUST(try_scheduling(lender->tid, (struct scheduling){ .policy = SCHED_RR, .prio = 1 }));
	BLOCK(lender, step_wait(mutex));
	CHECK_PRIO(owner, 1);
	CHECK_EQ(policy_of(owner->tid), SCHED_FIFO);
}

TEST(pi_is_not_given_by_a_nice_value)
{
	struct worker *keen = worker_thread(0);

	create_owned_mutex(0);
	set_nice(owner->tid, 10);
	set_nice(keen->tid, -20);
	BLOCK(keen, step_wait(mutex));
	check_owner_is_ordinary();
	CHECK_EQ(scheduling_of(owner->tid).nice, 10);
}

TEST(pi_from_a_deadline_waiter_is_99)
{
	struct worker *lender = worker_thread(0);

	create_owned_mutex(0);
	set_deadline_policy(lender->tid);
	for_each_wait_kind(kind) {
		BLOCK(lender, step_wait_as(kind, mutex));
		CHECK_PRIO(owner, 99);
		CHECK_EQ(policy_of(owner->tid), SCHED_FIFO);
		interrupt(lender);
		check_owner_is_ordinary();
	}
}

TEST(pi_leaves_a_deadline_thread_alone)
{
	owner = worker_thread(0);
	set_deadline_policy(owner->tid);
	for_each_boost_kind(kind) {
		struct boost boost = give_boost(kind, owner, 99);

		CHECK_EQ(policy_of(owner->tid), SCHED_DEADLINE);
		end_boost(boost);
		CHECK_EQ(policy_of(owner->tid), SCHED_DEADLINE);
		CHECK_EQ(scheduling_of(owner->tid).runtime, DEADLINE_RUNTIME);
	}
}

TEST(pi_reaches_every_owner_of_one_wait)
{
	for_each_wait_kind(kind) {
		int other_mutex = new_mutex();
		struct worker *other = HOLDING(0, other_mutex), *lender;

		create_owned_mutex(0);
		lender = lender_in(step_wait_as(kind, mutex, other_mutex));
		CHECK_PRIO(other, 60);
		RUN(other, step_unlock(other_mutex));
		CHECK_PRIO(other, 0);
		CHECK_EQ(worker_settles_asleep(lender), kind == KIND_ALL);
		CHECK_PRIO(owner, kind == KIND_ALL ? 60 : 0);
	}
}

TEST(pi_from_a_repeated_mutex_ends_whole)
{
	create_owned_mutex(0);
	interrupt(lender_in(step_wait(mutex, mutex, mutex)));
	check_owner_is_ordinary();
}

TEST(pi_moves_to_a_successor_that_a_wait_all_let_pass)
{
	struct worker *gated, *successor;

	create_owned_mutex(0);
	gated = lender_in(step_wait_all(mutex, new_sem(0)));
	successor = BLOCKED(0, step_wait(mutex));
	RUN(owner, step_unlock(mutex));
	CHECK_EQ(FINISH(successor), 0);
	check_owner_is_ordinary();
	CHECK_PRIO(successor, 60);
	interrupt(gated);
	CHECK_PRIO(successor, 0);
}

TEST(pi_reaches_whoever_takes_a_free_mutex_that_a_wait_all_wants)
{
	mutex = new_mutex();
	owner = worker_thread(0);
	BLOCKED(60, step_wait_all(mutex, new_sem(0)));
	for_each_wait_kind(kind) {
		RUN(owner, step_wait_as(kind, mutex));
		CHECK_PRIO(owner, 60);
		RUN(owner, step_unlock(mutex));
		check_owner_is_ordinary();
	}
}

TEST(pi_is_given_from_a_futex_boost_that_came_before_the_wait)
{
	struct worker *waiter = worker_thread(0), *booster = worker_thread(60), *rival;

	boost_by_futex(waiter, booster);
	create_owned_mutex(0);
	rival = BLOCKED(40, step_wait(mutex));
	BLOCK(waiter, step_wait(mutex));
	CHECK_PRIO(owner, 60);
	RUN(owner, step_unlock(mutex));
	CHECK_EQ(FINISH(waiter), 0);
	CHECK_BLOCKED(rival);

	/* The futex's boost was never the waiter's own, and hides no boost of the driver's. */
	end_futex_boost(waiter, booster);
	CHECK_PRIO(waiter, 40);
	RUN(waiter, step_unlock(mutex));
	CHECK_PRIO(waiter, 0);
}
