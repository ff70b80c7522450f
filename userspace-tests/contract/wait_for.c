// SPDX-License-Identifier: GPL-2.0
/* WAIT_FOR: a wait that boosts the threads that it names. */
#include "boosts.h"
#include "pages.h"

#define URGENT 60

static struct step step_wait_naming(int object, const struct worker *named)
{
	return naming(step_wait(object), named->tid);
}

TEST(named_threads_are_boosted_for_as_long_as_the_wait_blocks)
{
	struct worker *first = worker_thread(0), *second = worker_process(10);

	for_each_wait_kind(kind) {
		int sem = new_sem(0);
		struct step wait = naming(naming(step_wait_as(kind, sem), first->tid), second->tid);
		struct worker *waiter = BLOCKED(URGENT, wait);

		CHECK_PRIO(first, URGENT);
		CHECK_PRIO(second, URGENT);
		MUST(nt_release(sem, 1));
		CHECK_PRIO(first, 0);
		CHECK_PRIO(second, 10);
		CHECK_EQ(FINISH(waiter), 0);

		BLOCK(waiter, wait);
		CHECK_EQ(interrupt(waiter), -EINTR);
		CHECK_PRIO(first, 0);
		BLOCK(waiter, with_wall_deadline(wait));
		CHECK_EQ(time_out(waiter), -ETIMEDOUT);
		CHECK_PRIO(first, 0);

		BLOCK(waiter, step_wait_as(kind, sem));
		CHECK_PRIO(first, 0);
	}
}

TEST(named_thread_is_boosted_by_a_wait_on_an_fd_alone)
{
	int eventfd = new_eventfd(0);
	struct ntsync_aggregate_source source = nt_fd_source(eventfd, POLLIN);
	struct worker *named = worker_thread(0);
	struct worker *waiter = BLOCKED(URGENT, naming(step_aggregate_sources(&source, 1), named->tid));

	CHECK_PRIO(named, URGENT);
	MUST_SYS(eventfd_write(eventfd, 1));
	CHECK_EQ(FINISH(waiter), 0);
	CHECK_PRIO(named, 0);
}

TEST(named_thread_may_be_boosted_to_one_level_below)
{
	static const int rows[][2] = { { URGENT, URGENT - 1 }, { 2, 1 }, { 1, 1 }, { 0, 0 } };

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct worker *named = worker_thread(0);

		BLOCKED(rows[i][0], from_below(step_wait_naming(new_sem(0), named)));
		CHECK_PRIO(named, rows[i][1]);
	}
}

TEST(named_threads_and_mutexes_chain_in_any_order_of_arrival)
{
	static const int orders[][3] = {
		{ 0, 1, 2 }, { 0, 2, 1 }, { 1, 0, 2 }, { 1, 2, 0 }, { 2, 0, 1 }, { 2, 1, 0 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(orders); i++) {
		int outer = new_mutex(), inner = new_mutex(), other_device = MUST(nt_open());
		int sem = MUST(nt_create_sem(other_device, 0, 1));
		struct worker *chain[] = {
			worker_thread(URGENT), HOLDING(0, outer), worker_thread(0), HOLDING(0, inner),
		};
		struct step waits[] = {
			step_wait(outer),
			on_device(step_wait_naming(sem, chain[2]), other_device),
			step_wait(inner),
		};

		set_context("order %zu", i);
		for (int turn = 0; turn < 3; turn++)
			BLOCK(chain[orders[i][turn]], waits[orders[i][turn]]);
		CHECK_PRIO(chain[3], URGENT);
		interrupt(chain[0]);
		for (int link = 1; link < 4; link++)
			CHECK_PRIO(chain[link], 0);
	}
}

TEST(named_threads_in_a_cycle_keep_no_boost_alive)
{
	for (int source = 1; source <= URGENT; source += URGENT - 1) {
		struct worker *one = worker_thread(0), *other = worker_thread(0), *waiter;

		BLOCK(one, from_below(step_wait_naming(new_sem(0), other)));
		BLOCK(other, step_wait_naming(new_sem(0), one));
		waiter = BLOCKED(source, step_wait_naming(new_sem(0), one));
		CHECK_PRIO(one, source);
		interrupt(waiter);
		CHECK_PRIO(one, 0);
		CHECK_PRIO(other, 0);
	}
}

TEST(named_thread_wakes_its_lender_before_it_steps_down)
{
	int event = new_auto_event();
	uint32_t before;
	struct worker *named = worker_thread(STARVED_PRIO), *waiter = worker_thread(URGENT);

	hog_start();
	START(named, step_ioctl(event, NTSYNC_IOC_EVENT_SET, &before));
	CHECK_EQ(TRY(waiter, from_below(step_wait_naming(event, named))), 0);
	CHECK_PRIO(named, STARVED_PRIO);
}

TEST(named_thread_may_be_the_caller_repeated_or_gone)
{
	struct worker *waiter = worker_thread(URGENT), *named = worker_thread(0);
	struct worker *gone = worker_thread(0);
	struct step wait = naming(step_wait_naming(new_sem(0), gone), waiter->tid);

	worker_end(gone);
	BLOCK(waiter, naming(naming(wait, named->tid), named->tid));
	CHECK_PRIO(named, URGENT);
	worker_end(named);
	CHECK_EQ(interrupt(waiter), -EINTR);
}

TEST(named_thread_must_be_one_that_the_caller_could_reschedule)
{
	int sem = new_sem(1), kthreadd = 2;
	struct worker *user = AFTER(URGENT, step_become_user(0));
	struct worker *peer = AFTER(0, step_become_user(0)), *root = worker_thread(0);

	CHECK_EQ(TRY(user, step_wait_naming(sem, root)), -EPERM);
	CHECK_EQ(perform(naming(step_wait(sem), kthreadd)), -EPERM);
	CHECK_EQ(nt_sem_count(sem), 1);
	RUN(user, step_wait_naming(sem, peer));
	BLOCK(user, step_wait_naming(sem, peer));
	CHECK_PRIO(peer, URGENT);
}

TEST(named_wait_with_bad_arguments_takes_nothing)
{
	int sem = new_sem(1), tids[NTSYNC_WAIT_FOR_MAX + 1] = { 0 };
	struct ntsync_wait_args wait = nt_wait_args(&sem, 1, MY_ID, NT_POLL);
	struct ntsync_wait_for_args padded = { .wait = (uintptr_t)&wait, .__pad = 1 };

	CHECK_EQ(nt_wait_for(device, NTSYNC_WAIT_FOR_AGGREGATE + 1, &wait, tids, 1, 0), -EINVAL);
	CHECK_EQ(nt_wait_for(device, NTSYNC_WAIT_FOR_ANY, &wait, tids, 1, 2), -EINVAL);
	CHECK_EQ(nt_wait_for(device, NTSYNC_WAIT_FOR_ANY, &wait, tids, ARRAY_SIZE(tids), 0), -EINVAL);
	CHECK_EQ(nt_ioctl(device, NTSYNC_IOC_WAIT_FOR, &padded), -EINVAL);
	CHECK_EQ(nt_ioctl(device, NTSYNC_IOC_WAIT_FOR, NULL), -EFAULT);
	CHECK_EQ(nt_wait_for(device, NTSYNC_WAIT_FOR_ANY, &wait, NULL, 1, 0), -EFAULT);
	CHECK_EQ(nt_wait_for(device, NTSYNC_WAIT_FOR_ANY, NULL, tids, 1, 0), -EFAULT);
	CHECK_EQ(nt_wait_for(device, NTSYNC_WAIT_FOR_ANY, &wait, tids, NTSYNC_WAIT_FOR_MAX, 0), 0);
}

TEST(named_wait_only_reads_its_argument_and_no_further)
{
	struct ntsync_wait_args wait = nt_wait_args(NULL, 0, MY_ID, NT_POLL);
	struct ntsync_wait_for_args args = { .wait = (uintptr_t)&wait };

	CHECK_EQ(nt_ioctl(device, NTSYNC_IOC_WAIT_FOR, read_only(AT_PAGE_END(args))), -ETIMEDOUT);
}
