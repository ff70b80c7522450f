// SPDX-License-Identifier: GPL-2.0
/* RLIMIT_RTTIME: a boost never trips it, and a thread's own real-time policy still does. */
#include <sys/resource.h>

#include "boosts.h"

#define BOOST 60
/* What rtkit and PipeWire set, in microseconds. */
#define LIMIT 200000

static void set_limit(rlim_t microseconds)
{
	MUST_SYS(setrlimit(RLIMIT_RTTIME, &(struct rlimit){ microseconds, microseconds }));
}

static atomic_bool is_wanted;

static int64_t spin(void *unused)
{
	(void)unused;
	while (is_wanted)
		;
	return 0;
}

static void start_spinning(struct worker *worker)
{
	is_wanted = true;
	START(worker, step_call(spin, NULL));
}

static void stop_spinning(struct worker *worker)
{
	is_wanted = false;
	FINISH(worker);
}

/* The limit counts ticks, and a busy host makes a guest lose some. So this waits for states. */
static void see_it_rest_and_resume(struct worker *borrower)
{
	for (int round = 0; round < 2; round++) {
		EVENTUALLY_EQ(prio_of(borrower->tid), 0);
		EVENTUALLY_EQ(prio_of(borrower->tid), BOOST);
	}
}

TEST(time_limit_makes_a_busy_borrower_rest_and_does_not_kill_it)
{
	set_limit(LIMIT);
	for_each_boost_kind(kind) {
		struct worker *borrower = worker_thread(0);
		struct boost boost = give_boost(kind, borrower, BOOST);

		start_spinning(borrower);
		see_it_rest_and_resume(borrower);
		stop_spinning(borrower);
		end_boost(boost);
		CHECK_PRIO(borrower, 0);
	}
}

TEST(time_limit_may_be_set_during_a_boost)
{
	struct worker *borrower = worker_thread(0);

	give_boost(BY_MUTEX, borrower, BOOST);
	start_spinning(borrower);
	set_limit(LIMIT);
	see_it_rest_and_resume(borrower);
	stop_spinning(borrower);
}

/* Runs for `span` of its own CPU time without a sleep. */
static void burn(uint64_t span)
{
	uint64_t end = clock_ns(CLOCK_THREAD_CPUTIME_ID) + span;

	while (clock_ns(CLOCK_THREAD_CPUTIME_ID) < end)
		;
}

static int64_t burn_for_five_limits(void *unused)
{
	(void)unused;
	burn(5 * LIMIT * USEC);
	return 0;
}

TEST(time_limit_spares_a_borrower_that_nothing_can_preempt)
{
	struct worker *borrower = worker_thread(0);

	set_limit(LIMIT);
	give_boost(BY_EVENT, borrower, 99);
	RUN(borrower, step_call(burn_for_five_limits, NULL));
}

static int64_t boost_self_in_bursts(void *event)
{
	for (int burst = 0; burst < 200; burst++) {
		MUST(nt_set_pi(*(int *)event, BOOST));
		MUST(try_take(*(int *)event));
		CHECK_EQ(prio_of(0), BOOST);
		burn(4 * MSEC);
		CHECK_EQ(try_take(*(int *)event), -ETIMEDOUT);
	}
	return 0;
}

TEST(time_limit_does_not_add_up_short_boosts)
{
	int event = new_auto_event();

	set_limit(5 * LIMIT / 2);
	AFTER(0, step_call(boost_self_in_bursts, &event));
}

TEST(time_limit_that_leaves_no_room_allows_no_boost)
{
	struct worker *borrower = worker_thread(0);
	int event = new_auto_event();

	MUST(nt_set_pi(event, BOOST));
	set_prio(0, 0);
	set_limit(0);
	RUN(borrower, step_wait(event));
	CHECK_PRIO(borrower, 0);
}

/* The process of a thread that spins has to be killed. */
static void check_watchdog_bites(int own_before, int own_meanwhile)
{
	pid_t child = MUST_SYS(fork());

	if (!child) {
		struct worker *borrower = worker_thread(own_before);

		set_limit(LIMIT);
		give_boost(BY_MUTEX, borrower, BOOST);
		if (own_meanwhile)
			set_prio(borrower->tid, own_meanwhile);
		start_spinning(borrower);
		sleep_ns(PATIENCE);
		_exit(0);
	}
	CHECK_EQ(exit_status_of(child), 128 + SIGKILL);
}

TEST(time_limit_still_counts_a_threads_own_real_time)
{
	check_watchdog_bites(10, 0);
	check_watchdog_bites(0, 10);
}
