// SPDX-License-Identifier: GPL-2.0
/* Waits that meet a signal, a stop or a fault: whatever was taken is reported. */
#include "objects.h"
#include "pages.h"

static void check_interrupted(enum wait_kind wait, const struct object_kind *kind)
{
	int object = kind->create();

	CHECK_EQ(interrupt(BLOCKED(0, step_wait_as(wait, object))), -EINTR);
	kind->offer(object);
	CHECK(kind->is_on_offer(object));
}

TEST(signal_ends_a_wait_with_eintr)
{
	for_each_wait_and_object(check_interrupted);
}

TEST(signal_with_sa_restart_resumes_the_wait)
{
	catch_signals(SA_RESTART);
	for_each_wait_kind(kind) {
		int sem = new_sem(0);
		struct worker *waiter = BLOCKED(0, step_wait_as(kind, sem));

		signal_worker(waiter);
		EVENTUALLY_EQ(signals_caught(), kind + 1);
		CHECK_BLOCKED(waiter);
		MUST(nt_release(sem, 2));
		CHECK_EQ(FINISH(waiter), 0);
		CHECK_EQ(nt_sem_count(sem), 1);
	}
}

/* A wait may fail with `error` only if it has left the object on offer. */
static void check_nothing_eaten(int64_t result, int error, const struct object_kind *kind,
				int object)
{
	CHECK_EQ(result, kind->is_on_offer(object) ? -error : 0);
}

/* The waiter cannot run between the two calls, so it wakes to find both. */
static void check_signal_and_offer(enum wait_kind wait, const struct object_kind *kind)
{
	int object = kind->create();
	struct worker *waiter = BLOCKED(10, step_wait_as(wait, object));

	kind->offer(object);
	CHECK_EQ(interrupt(waiter), 0);

	BLOCK(waiter, as_owner(step_wait_as(wait, object), MY_ID));
	signal_worker(waiter);
	kind->offer(object);
	check_nothing_eaten(FINISH(waiter), EINTR, kind, object);
}

TEST(signal_never_hides_what_a_wait_took)
{
	for_each_wait_and_object(check_signal_and_offer);
}

TEST(signal_stop_and_continue_do_not_end_a_wait)
{
	int sem = new_sem(0);
	struct worker *waiter = worker_process(0);

	for_each_wait_kind(kind) {
		BLOCK(waiter, step_wait_as(kind, sem));
		stop_worker(waiter);
		continue_worker(waiter);
		CHECK_BLOCKED(waiter);
		stop_worker(waiter);
		MUST(nt_release(sem, 1));
		continue_worker(waiter);
		CHECK_EQ(FINISH(waiter), 0);
		CHECK_EQ(nt_sem_count(sem), 0);
	}
}

static void check_killed(enum wait_kind wait, const struct object_kind *kind)
{
	int object = kind->create();
	struct worker *waiter = worker_process(0);

	BLOCK(waiter, step_wait_as(wait, object));
	worker_kill(waiter);
	kind->offer(object);
	CHECK(kind->is_on_offer(object));
}

TEST(signal_sigkill_takes_a_waiter_off_the_queue)
{
	for_each_wait_and_object(check_killed);
}

/* A wait whose arguments, at `data`, have a page to themselves. */
static struct step step_wait_in_own_page(enum wait_kind kind, int object)
{
	struct ntsync_aggregate_source source = nt_object_source(object);
	struct ntsync_wait_args wait = nt_wait_args(AT_PAGE_END(object), 1, MY_ID, NT_FOREVER);
	struct ntsync_aggregate_wait_args aggregate =
		nt_aggregate_args(AT_PAGE_END(source), 1, MY_ID, NT_FOREVER);

	if (kind == KIND_AGGREGATE)
		return step_ioctl(device, NTSYNC_IOC_AGGREGATE_WAIT, AT_PAGE_END(aggregate));
	return step_ioctl(device, kind == KIND_ALL ? NTSYNC_IOC_WAIT_ALL : NTSYNC_IOC_WAIT_ANY,
			  AT_PAGE_END(wait));
}

static void check_unwritable_from_the_start(enum wait_kind wait, const struct object_kind *kind)
{
	int object = kind->create();
	struct step step = step_wait_in_own_page(wait, object);

	read_only(step.data);
	kind->offer(object);
	check_nothing_eaten(perform(step), EFAULT, kind, object);
}

TEST(fault_on_the_result_eats_nothing)
{
	for_each_wait_and_object(check_unwritable_from_the_start);
}

static void check_unwritable_later(enum wait_kind wait, const struct object_kind *kind)
{
	int object = kind->create();
	struct step step = step_wait_in_own_page(wait, object);
	struct worker *waiter = BLOCKED(0, step);

	read_only(step.data);
	kind->offer(object);
	check_nothing_eaten(FINISH(waiter), EFAULT, kind, object);
}

TEST(fault_that_arises_during_the_sleep_eats_nothing)
{
	for_each_wait_and_object(check_unwritable_later);
}

TEST(fault_in_a_wait_for_all_of_nothing_sets_no_alert)
{
	struct ntsync_wait_args wait = nt_wait_args(NULL, 0, MY_ID, NT_POLL), *unwritable;

	wait.alert = new_auto_event();
	unwritable = AT_PAGE_END(wait);
	read_only(unwritable);
	CHECK_EQ(nt_wait(device, NTSYNC_IOC_WAIT_ALL, unwritable), -EFAULT);
	CHECK_EQ(nt_signaled(wait.alert), 0);
}

TEST(fault_leaves_a_mutex_abandoned)
{
	for_each_wait_kind(kind) {
		int mutex = MUST(nt_create_mutex(device, OTHER_ID, 1));
		struct step step = step_wait_in_own_page(kind, mutex);

		MUST(nt_kill(mutex, OTHER_ID));
		read_only(step.data);
		CHECK_EQ(perform(step), -EFAULT);
		CHECK_EQ(try_take(mutex), -EOWNERDEAD);
	}
}

TEST(fault_leaves_a_staged_boost_for_the_wait_that_gets_the_signal)
{
	for_each_wait_kind(kind) {
		int event = new_auto_event();
		struct step step = step_wait_in_own_page(kind, event);
		struct worker *clumsy = worker_thread(0);

		MUST(nt_set_pi(event, 60));
		read_only(step.data);
		CHECK_EQ(TRY(clumsy, step), -EFAULT);
		CHECK_PRIO(clumsy, 0);
		CHECK_PRIO(AFTER(0, step_wait(event)), 60);
	}
}

TEST(fault_in_a_wait_for_all_stages_the_boost_where_it_came_from)
{
	const int events[] = { new_auto_event(), new_auto_event(), new_auto_event() };
	struct ntsync_wait_args wait = nt_wait_args(events, 3, MY_ID, NT_POLL), *unwritable = AT_PAGE_END(wait);

	MUST(nt_set(events[0]));
	MUST(nt_set_pi(events[1], 60));
	MUST(nt_set(events[2]));
	read_only(unwritable);
	CHECK_EQ(nt_ioctl(device, NTSYNC_IOC_WAIT_ALL, unwritable), -EFAULT);
	for (int i = 0; i < 3; i++)
		CHECK_PRIO(AFTER(0, step_wait(events[i])), i == 1 ? 60 : 0);
}

TEST(fault_does_not_stage_the_boost_of_another_wait)
{
	int event = new_auto_event();
	struct step step = step_wait_in_own_page(KIND_ANY, event);
	struct worker *clumsy = BLOCKED(10, step);

	read_only(step.data);
	MUST(nt_set(event));
	MUST(nt_set_pi(event, 60));
	CHECK_EQ(try_take(event), 0);
	CHECK_EQ(FINISH(clumsy), -EFAULT);
	CHECK_PRIO(AFTER(0, step_wait(event)), 0);
}

TEST(fault_does_not_undo_a_later_reset_of_a_manual_event)
{
	int event = new_manual_event();
	struct step step = step_wait_in_own_page(KIND_ANY, event);
	struct worker *waiter = BLOCKED(10, step);

	read_only(step.data);
	MUST(nt_set(event));
	MUST(nt_reset(event));
	CHECK_EQ(FINISH(waiter), -EFAULT);
	CHECK_EQ(nt_signaled(event), 0);
}
