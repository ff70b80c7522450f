// SPDX-License-Identifier: GPL-2.0
/* A thread that is rescheduled while it is boosted. */
#include "boosts.h"
#include "namespaces.h"
#include "pi_futex.h"

#define BOOST 60
#define ROOT (-1)

struct setting {
	int policy;
	int prio;
};

static int64_t reschedule_self(void *argument)
{
	const struct setting *to = argument;

	return or_errno(sched_setscheduler(0, to->policy, &(struct sched_param){ to->prio }));
}

static int64_t reschedule(struct worker *worker, int policy, int prio)
{
	return TRY(worker, step_call(reschedule_self, &(struct setting){ policy, prio }));
}

/* `limit` is RLIMIT_RTPRIO, or ROOT. */
static struct worker *thread_with(int own, int limit)
{
	return limit == ROOT ? worker_thread(own) : AFTER(own, step_become_user(limit));
}

static void check_own_change(int own, int limit, struct setting change, struct setting expected)
{
	for_each_boost_kind(kind) {
		struct worker *worker = thread_with(own, limit);
		struct boost boost = give_boost(kind, worker, BOOST);

		CHECK_EQ(reschedule(worker, change.policy | forced_fork_flag(), change.prio), 0);
		end_boost(boost);
		CHECK_EQ(policy_of(worker->tid), expected.policy);
		CHECK_PRIO(worker, expected.prio);
	}
}

static void check_kept(int own, int limit, int policy, int prio)
{
	check_own_change(own, limit, (struct setting){ policy, prio },
			 (struct setting){ policy, prio });
}

static void check_dropped(int own, int limit, int policy, int prio)
{
	check_own_change(own, limit, (struct setting){ policy, prio },
			 (struct setting){ own ? SCHED_FIFO : SCHED_OTHER, own });
}

TEST(change_by_a_privileged_thread_is_kept)
{
	check_kept(0, ROOT, SCHED_FIFO, BOOST + 1);
	check_kept(0, ROOT, SCHED_FIFO, 30);
	check_kept(0, ROOT, SCHED_RR, BOOST);
	check_kept(20, ROOT, SCHED_BATCH, 0);
}

TEST(change_within_the_limit_is_kept)
{
	check_kept(0, 80, SCHED_FIFO, 80);
	check_kept(0, 30, SCHED_RR, 30);
}

TEST(change_to_no_more_than_the_own_priority_is_kept)
{
	check_kept(40, 0, SCHED_FIFO, 30);
	check_kept(40, 0, SCHED_OTHER, 0);
	check_kept(0, 0, SCHED_BATCH, 0);
}

TEST(change_cannot_keep_a_boost_by_lowering_it)
{
	check_dropped(0, 30, SCHED_FIFO, 31);
	check_dropped(0, 30, SCHED_RR, BOOST);
	check_dropped(0, 0, SCHED_FIFO | SCHED_RESET_ON_FORK, BOOST);
	check_dropped(0, 0, SCHED_FIFO, BOOST - 1);
	check_dropped(0, 0, SCHED_FIFO, 1);
	check_dropped(40, 0, SCHED_FIFO, 41);
}

TEST(change_cannot_keep_a_boost_across_a_step_down_or_up)
{
	struct worker *user = thread_with(0, 0);
	struct boost low = give_boost(BY_MUTEX, user, 30), high = give_boost(BY_MUTEX, user, 70);

	CHECK_EQ(reschedule(user, SCHED_FIFO | forced_fork_flag(), 50), 0);
	end_boost(high);
	CHECK_PRIO(user, 30);
	CHECK_EQ(reschedule(user, SCHED_FIFO | forced_fork_flag(), 20), 0);
	end_boost(give_boost(BY_MUTEX, user, 80));
	CHECK_PRIO(user, 30);
	end_boost(low);
	CHECK_EQ(sched_getscheduler(user->tid), SCHED_OTHER);
}

TEST(change_cannot_keep_a_boost_from_inside_a_user_namespace)
{
	static struct setting lower = { SCHED_FIFO | SCHED_RESET_ON_FORK, 30 };
	int mutex = new_mutex();
	struct worker *user = worker_process(0);

	RUN(user, step_call(become_root_of_a_user_namespace, NULL));
	RUN(user, step_wait(mutex));
	BLOCKED(BOOST, step_wait(mutex));
	RUN(user, step_call(reschedule_self, &lower));
	RUN(user, step_unlock(mutex));
	CHECK_PRIO(user, 0);
}

TEST(change_is_judged_by_the_rights_of_the_thread_and_not_of_who_ends_the_boost)
{
	struct worker *user = thread_with(0, 0), *root = worker_thread(0);
	struct boost boost = give_boost(BY_MUTEX, user, BOOST);

	set_prio(user->tid, 30);
	MUST(nt_unlock(boost.object, user->tid));
	CHECK_PRIO(user, 0);

	boost = give_boost(BY_MUTEX, root, BOOST);
	set_prio(root->tid, 30);
	RUN(user, as_owner(step_unlock(boost.object), root->tid));
	CHECK_PRIO(root, 30);
}

TEST(change_above_the_boost_is_kept_whatever_the_threads_rights)
{
	for_each_boost_kind(kind) {
		struct worker *user = thread_with(0, 0);
		struct boost boost = give_boost(kind, user, BOOST);

		set_prio(user->tid, 70);
		end_boost(give_boost(BY_MUTEX, user, 80));
		CHECK_PRIO(user, 70);
		end_boost(boost);
		CHECK_PRIO(user, 70);
		CHECK_EQ(sched_getscheduler(user->tid), SCHED_FIFO);
	}
}

/* Without the flag the scheduler sees no change, and leaves no trace of the call. */
TEST(change_to_the_very_priority_of_the_boost_is_kept_if_it_changes_the_flag)
{
	int policy = SCHED_FIFO | (SCHED_RESET_ON_FORK ^ forced_fork_flag());
	struct worker *worker = worker_thread(0);
	struct boost boost = give_boost(BY_MUTEX, worker, BOOST);

	CHECK_EQ(reschedule(worker, policy, BOOST), 0);
	end_boost(boost);
	CHECK_PRIO(worker, BOOST);
	CHECK_EQ(sched_getscheduler(worker->tid), policy);
}

static void grant_as_rtkit_does(struct worker *user)
{
	MUST_SYS(sched_setscheduler(user->tid, SCHED_RR | SCHED_RESET_ON_FORK,
				    &(struct sched_param){ 20 }));
}

static void check_has_the_grant(struct worker *user)
{
	CHECK_EQ(sched_getscheduler(user->tid), SCHED_RR | SCHED_RESET_ON_FORK);
	CHECK_PRIO(user, 20);
}

TEST(change_by_rtkit_is_kept)
{
	for_each_boost_kind(kind) {
		struct worker *user = thread_with(0, 0);
		struct boost boost = give_boost(kind, user, BOOST);

		grant_as_rtkit_does(user);
		end_boost(boost);
		check_has_the_grant(user);
	}
}

TEST(change_by_rtkit_is_kept_under_a_round_robin_boost)
{
	struct ntsync_event_set_pi_args args = { .policy = SCHED_RR, .prio = BOOST };
	struct worker *user = thread_with(0, 0);
	int event = new_auto_event();

	MUST(nt_ioctl(event, NTSYNC_IOC_EVENT_SET_PI, &args));
	RUN(user, step_wait(event));
	CHECK_PRIO(user, BOOST);
	grant_as_rtkit_does(user);
	TRY(user, as_poll(step_wait(event)));
	check_has_the_grant(user);
}

static int64_t set_own_priority(void *prio)
{
	return or_errno(sched_setparam(0, &(struct sched_param){ (intptr_t)prio }));
}

TEST(change_of_the_priority_alone_keeps_the_policy_that_rtkit_gave)
{
	struct worker *user = thread_with(0, 0);
	struct boost boost;

	grant_as_rtkit_does(user);
	boost = give_boost(BY_MUTEX, user, BOOST);
	RUN(user, step_call(set_own_priority, (void *)10));
	end_boost(boost);
	CHECK_EQ(policy_of(user->tid), SCHED_RR);
	CHECK_PRIO(user, 10);
}

TEST(change_that_overwrote_a_boost_is_made_good_before_long)
{
	for_each_boost_kind(kind) {
		struct worker *worker = worker_thread(0);
		struct boost boost = give_boost(kind, worker, BOOST);

		set_prio(worker->tid, 10);
		EVENTUALLY_EQ(prio_of(worker->tid), BOOST);
		end_boost(boost);
		CHECK_PRIO(worker, 10);
	}
}

TEST(change_of_the_nice_value_is_kept)
{
	for_each_boost_kind(kind) {
		struct worker *worker = worker_thread(0);
		struct boost boost = give_boost(kind, worker, BOOST);

		set_nice(worker->tid, 9);
		end_boost(boost);
		CHECK_EQ(sched_getscheduler(worker->tid), SCHED_OTHER);
		CHECK_EQ(scheduling_of(worker->tid).nice, 9);
	}
}

TEST(change_to_a_fair_policy_outlasts_later_boosts)
{
	struct scheduling batch = { .policy = SCHED_BATCH, .nice = 2, .runtime = 9 * MSEC }, after;
	struct worker *worker = worker_thread(20);
	struct boost first = give_boost(BY_MUTEX, worker, BOOST), second;

	MUST(try_scheduling(worker->tid, batch));
	second = give_boost(BY_MUTEX, worker, 70);
	CHECK_PRIO(worker, 70);
	end_boost(second);
	CHECK_PRIO(worker, BOOST);
	end_boost(first);
	after = scheduling_of(worker->tid);
	CHECK_EQ(after.policy, batch.policy);
	CHECK_EQ(after.nice, batch.nice);
	CHECK_EQ(after.runtime, batch.runtime);
	CHECK_EQ(after.flags, 0);
}

TEST(change_to_the_deadline_policy_is_kept)
{
	struct worker *worker = worker_thread(0);
	struct boost boost = give_boost(BY_MUTEX, worker, BOOST);

	set_deadline_policy(worker->tid);
	end_boost(give_boost(BY_MUTEX, worker, 70));
	end_boost(boost);
	CHECK_EQ(policy_of(worker->tid), SCHED_DEADLINE);
}

TEST(change_below_a_boost_that_was_hidden_is_the_threads_own)
{
	struct worker *user = thread_with(80, 0);
	struct boost hidden = give_boost(BY_MUTEX, user, BOOST);

	CHECK_EQ(reschedule(user, SCHED_FIFO, 30), 0);
	end_boost(give_boost(BY_MUTEX, user, 70));
	CHECK_PRIO(user, BOOST);
	end_boost(hidden);
	CHECK_PRIO(user, 30);
}

TEST(change_is_what_a_boosted_thread_passes_on_once_the_boost_is_gone)
{
	int mutex = new_mutex();
	struct worker *owner = HOLDING(0, mutex), *middle = worker_thread(0);
	struct boost boost = give_boost(BY_MUTEX, middle, BOOST);

	set_prio(middle->tid, 30);
	BLOCK(middle, step_wait(mutex));
	CHECK_PRIO(owner, BOOST);
	interrupt(boost.lender);
	CHECK_PRIO(middle, 30);
	CHECK_PRIO(owner, 30);
}

TEST(change_without_reset_on_fork_is_refused_only_by_a_kernel_without_tracepoints)
{
	for_each_boost_kind(kind) {
		struct worker *user = thread_with(0, 80);
		struct boost boost = give_boost(kind, user, BOOST);

		CHECK_EQ(sched_getscheduler(user->tid), SCHED_FIFO | forced_fork_flag());
		CHECK_EQ(reschedule(user, SCHED_FIFO, 70), forced_fork_flag() ? -EPERM : 0);
		end_boost(boost);
		CHECK_EQ(reschedule(user, SCHED_FIFO, 70), 0);
	}
}

TEST(change_that_overwrote_a_boost_is_made_good_by_any_new_waiter)
{
	struct worker *owner = worker_thread(0);
	struct boost boost = give_boost(BY_MUTEX, owner, BOOST);

	set_prio(owner->tid, 10);
	BLOCKED(40, step_wait(boost.object));
	CHECK_PRIO(owner, BOOST);
}

TEST(change_that_unhid_a_boost_is_made_good_by_a_waiter_on_another_mutex)
{
	struct worker *owner = worker_thread(80);

	give_boost(BY_MUTEX, owner, BOOST);
	set_prio(owner->tid, 0);
	give_boost(BY_MUTEX, owner, 40);
	CHECK_PRIO(owner, BOOST);
}

TEST(change_to_a_blocked_thread_is_not_undone_by_a_boost_from_itself)
{
	int mutex = new_mutex();
	struct worker *owner = HOLDING(99, mutex);

	BLOCK(owner, step_wait_all(mutex, new_sem(0)));
	set_prio(owner->tid, 60);
	BLOCKED(0, step_wait(mutex));
	CHECK_PRIO(owner, 60);
}

static void check_own_scheduling(struct worker *worker, uint32_t policy, int prio, int boost)
{
	struct ntsync_own_scheduling_args own;

	RUN(worker, step_ioctl(device, NTSYNC_IOC_OWN_SCHEDULING, &own));
	CHECK_EQ(own.policy, policy);
	CHECK_EQ(own.prio, prio);
	CHECK_EQ(own.boost, boost);
}

TEST(change_shows_in_the_own_scheduling_and_a_boost_does_not)
{
	for_each_boost_kind(kind) {
		struct worker *worker = worker_thread(0);
		struct boost boost;

		check_own_scheduling(worker, SCHED_OTHER, 0, 0);
		boost = give_boost(kind, worker, BOOST);
		check_own_scheduling(worker, SCHED_OTHER, 0, BOOST);
		CHECK_EQ(reschedule(worker, SCHED_RR, 20), 0);
		check_own_scheduling(worker, SCHED_RR, 20, BOOST);
		end_boost(boost);
		check_own_scheduling(worker, SCHED_RR, 20, 0);
	}
}

/* The scheduler refuses every change to a thread while that inherits from a deadline thread. */
static void check_refused_changes(int own)
{
	struct worker *borrower = worker_thread(own), *deadline = worker_thread(0);
	struct boost low, high;

	set_deadline_policy(deadline->tid);
	boost_by_futex(borrower, deadline);
	low = give_boost(BY_MUTEX, borrower, BOOST);
	end_futex_boost(borrower, deadline);
	EVENTUALLY_EQ(prio_of(borrower->tid), BOOST);

	boost_by_futex(borrower, deadline);
	high = give_boost(BY_REQUEST, borrower, BOOST + 1);
	end_futex_boost(borrower, deadline);
	EVENTUALLY_EQ(prio_of(borrower->tid), BOOST + 1);

	boost_by_futex(borrower, deadline);
	end_boost(high);
	end_futex_boost(borrower, deadline);
	EVENTUALLY_EQ(prio_of(borrower->tid), BOOST);

	boost_by_futex(borrower, deadline);
	end_boost(low);
	end_futex_boost(borrower, deadline);
	EVENTUALLY_EQ(prio_of(borrower->tid), own);
	CHECK_EQ(policy_of(borrower->tid), own ? SCHED_FIFO : SCHED_OTHER);
}

TEST(change_that_the_scheduler_refuses_is_made_later)
{
	check_refused_changes(0);
	check_refused_changes(10);
}
