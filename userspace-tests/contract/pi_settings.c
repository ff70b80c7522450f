// SPDX-License-Identifier: GPL-2.0
/* A thread's own settings are restored whole after a boost. */
#include <sys/prctl.h>
#include <sys/resource.h>

#include "boosts.h"
#include "pi_futex.h"

#define BASE_SLICE "/sys/kernel/debug/sched/base_slice_ns"

static int64_t set_slack(void *nanoseconds)
{
	return or_errno(prctl(PR_SET_TIMERSLACK, (unsigned long)nanoseconds));
}

static int64_t get_slack(void *unused)
{
	(void)unused;
	return prctl(PR_GET_TIMERSLACK);
}

static void check_restored(struct scheduling own, unsigned long slack)
{
	struct worker *worker = worker_thread(0), *booster = worker_thread(50);

	set_nice(worker->tid, own.nice);
	MUST(try_scheduling(worker->tid, own));
	RUN(worker, step_call(set_slack, (void *)slack));
	own = scheduling_of(worker->tid);

	for_each_boost_kind(kind) {
		struct boost lower = give_boost(BY_MUTEX, worker, 40), higher = give_boost(kind, worker, 60);
		struct scheduling after;

		CHECK_PRIO(worker, 60);
		CHECK_EQ(scheduling_of(worker->tid).util_min, own.util_min);
		end_boost(higher);
		CHECK_PRIO(worker, 40);
		end_boost(lower);
		end_boost(give_boost(kind, worker, 60));
		higher = give_boost(kind, worker, 60);
		/* This one ends while the scheduler still takes the thread for a real-time one. */
		boost_by_futex(worker, booster);
		end_boost(higher);
		end_futex_boost(worker, booster);

		after = scheduling_of(worker->tid);
		CHECK_EQ(after.policy, own.policy);
		CHECK_EQ(after.prio, own.prio);
		CHECK_EQ(after.flags, own.flags);
		CHECK_EQ(after.nice, own.nice);
		CHECK_EQ(after.runtime, own.runtime);
		CHECK_EQ(after.util_min, own.util_min);
		CHECK_EQ(TRY(worker, step_call(get_slack, NULL)), slack);
	}
}

TEST(restore_nice_and_slack)
{
	check_restored((struct scheduling){ .nice = -7 }, 1);
}

TEST(restore_custom_slice)
{
	check_restored((struct scheduling){ .nice = 3, .runtime = 17 * MSEC }, 987654321);
}

TEST(restore_batch_with_reset_on_fork)
{
	struct scheduling own = {
		.policy = SCHED_BATCH,
		.nice = 19,
		.flags = RESET_ON_FORK_FLAG,
		.runtime = 200 * USEC,
	};

	check_restored(own, 4321);
}

TEST(restore_idle)
{
	check_restored((struct scheduling){ .policy = SCHED_IDLE, .nice = 5 }, 77000);
}

TEST(restore_round_robin)
{
	check_restored((struct scheduling){ .policy = SCHED_RR, .prio = 12 }, 0);
}

TEST(restore_fifo_with_reset_on_fork)
{
	check_restored((struct scheduling){ .policy = SCHED_FIFO, .prio = 39,
					    .flags = RESET_ON_FORK_FLAG }, 0);
}

TEST(restore_keeps_the_nice_value_beneath_a_real_time_policy)
{
	struct worker *worker = worker_thread(10);

	set_nice(worker->tid, 6);
	end_boost(give_boost(BY_MUTEX, worker, 60));
	CHECK_EQ(getpriority(PRIO_PROCESS, worker->tid), 6);
}

TEST(restore_does_not_turn_the_default_slice_into_a_custom_one)
{
	int64_t base = number_in_file(BASE_SLICE, ""), slice;
	struct worker *worker = worker_thread(0);

	end_boost(give_boost(BY_MUTEX, worker, 60));
	MUST(write_file(BASE_SLICE, "%lld", 2 * (long long)base));
	/* Setting the same policy again keeps a custom slice, and reloads a default one. */
	MUST_SYS(sched_setscheduler(worker->tid, SCHED_BATCH, &(struct sched_param){ 0 }));
	slice = scheduling_of(worker->tid).runtime;
	MUST(write_file(BASE_SLICE, "%lld", (long long)base));
	CHECK_EQ(slice, 2 * base);
}

TEST(restore_goes_to_the_settings_of_now_and_not_of_an_earlier_boost)
{
	for_each_boost_kind(kind) {
		struct worker *worker = worker_thread(10);
		struct boost boost;

		end_boost(give_boost(kind, worker, 60));
		MUST(try_scheduling(worker->tid, (struct scheduling){ .nice = 4 }));
		RUN(worker, step_call(set_slack, (void *)2222));
		boost = give_boost(kind, worker, 5);
		CHECK_PRIO(worker, 5);
		end_boost(boost);
		CHECK_PRIO(worker, 0);
		CHECK_EQ(scheduling_of(worker->tid).nice, 4);
		CHECK_EQ(TRY(worker, step_call(get_slack, NULL)), 2222);
	}
}

TEST(restore_works_for_a_user_who_could_not_do_it_alone)
{
	for_each_boost_kind(kind) {
		struct worker *user = AFTER(0, step_become_user(0));

		set_nice(user->tid, -10);
		end_boost(give_boost(kind, user, 60));
		CHECK_EQ(sched_getscheduler(user->tid), SCHED_OTHER);
		CHECK_EQ(scheduling_of(user->tid).nice, -10);
	}
}
