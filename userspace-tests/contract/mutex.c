// SPDX-License-Identifier: GPL-2.0
#include "scene.h"

static int new_abandoned_mutex(void)
{
	int mutex = MUST(nt_create_mutex(device, OTHER_ID, 5));

	CHECK_EQ(nt_kill(mutex, OTHER_ID), 0);
	return mutex;
}

TEST(mutex_create_and_read)
{
	int owned = MUST(nt_create_mutex(device, UINT32_MAX, 3)), unowned = new_mutex();

	CHECK_EQ(nt_create_mutex(device, MY_ID, 0), -EINVAL);
	CHECK_EQ(nt_create_mutex(device, 0, 1), -EINVAL);
	CHECK_EQ(nt_mutex_owner(owned), UINT32_MAX);
	CHECK_EQ(nt_mutex_count(owned), 3);
	CHECK_EQ(nt_mutex_owner(unowned), 0);
	CHECK_EQ(nt_mutex_count(unowned), 0);
}

TEST(mutex_is_recursive_for_its_owner_id)
{
	int mutex = new_mutex();

	for_each_wait_kind(kind) {
		CHECK_EQ(perform(step_wait_as(kind, mutex)), 0);
		CHECK_EQ(perform(as_poll(as_owner(step_wait_as(kind, mutex), OTHER_ID))),
			 -ETIMEDOUT);
	}
	for (int count = WAIT_KINDS; count > 0; count--) {
		CHECK_EQ(nt_mutex_owner(mutex), MY_ID);
		CHECK_EQ(nt_unlock(mutex, MY_ID), count);
	}
	CHECK_EQ(nt_mutex_owner(mutex), 0);
}

TEST(mutex_unlock_and_kill_need_the_owner_id)
{
	int owned = MUST(nt_create_mutex(device, OTHER_ID, 1)), unowned = new_mutex();

	CHECK_EQ(nt_unlock(owned, 0), -EINVAL);
	CHECK_EQ(nt_unlock(unowned, 0), -EINVAL);
	CHECK_EQ(nt_unlock(owned, MY_ID), -EPERM);
	CHECK_EQ(nt_unlock(unowned, MY_ID), -EPERM);
	CHECK_EQ(nt_kill(owned, 0), -EINVAL);
	CHECK_EQ(nt_kill(unowned, 0), -EINVAL);
	CHECK_EQ(nt_kill(owned, MY_ID), -EPERM);
	CHECK_EQ(nt_kill(unowned, MY_ID), -EPERM);
	CHECK_EQ(nt_mutex_owner(owned), OTHER_ID);
	CHECK_EQ(nt_mutex_owner(unowned), 0);
}

TEST(mutex_owner_id_is_not_tied_to_a_thread)
{
	int mutex = new_mutex();

	worker_end(AFTER(0, as_owner(step_wait(mutex), MY_ID)));
	CHECK_EQ(try_take(mutex), 0);
	CHECK_EQ(nt_unlock(mutex, MY_ID), 2);
	CHECK_EQ(nt_unlock(mutex, MY_ID), 1);
}

TEST(mutex_last_unlock_hands_over_to_one_waiter)
{
	int mutex = MUST(nt_create_mutex(device, MY_ID, 2));
	struct worker *first = BLOCKED(0, step_wait(mutex)), *second = BLOCKED(0, step_wait(mutex));

	CHECK_EQ(nt_unlock(mutex, MY_ID), 2);
	CHECK_BLOCKED(first);
	CHECK_EQ(nt_unlock(mutex, MY_ID), 1);
	CHECK_EQ(nt_mutex_owner(mutex), first->tid);
	CHECK_EQ(FINISH(first), 0);
	CHECK_BLOCKED(second);
}

TEST(mutex_goes_to_every_waiter_with_the_new_owner_id)
{
	for_each_wait_kind(kind) {
		int mutex = MUST(nt_create_mutex(device, MY_ID, 1));
		struct step as_twin = as_owner(step_wait_as(kind, mutex), OTHER_ID);
		struct worker *first = BLOCKED(0, as_twin);
		struct worker *stranger = BLOCKED(0, step_wait_as(kind, mutex));
		struct worker *twin = BLOCKED(0, as_twin);

		CHECK_EQ(nt_unlock(mutex, MY_ID), 1);
		CHECK_EQ(nt_mutex_count(mutex), 2);
		CHECK_EQ(FINISH(first), 0);
		CHECK_EQ(FINISH(twin), 0);
		CHECK_BLOCKED(stranger);
	}
}

TEST(mutex_count_does_not_wrap)
{
	for_each_wait_kind(kind) {
		int mutex = MUST(nt_create_mutex(device, MY_ID, UINT32_MAX));
		struct worker *waiter = BLOCKED(0, as_owner(step_wait_as(kind, mutex), MY_ID));

		CHECK_EQ(try_take(mutex), -ETIMEDOUT);
		CHECK_EQ(nt_unlock(mutex, MY_ID), UINT32_MAX);
		CHECK_EQ(FINISH(waiter), 0);
		CHECK_EQ(nt_mutex_count(mutex), UINT32_MAX);
	}
}

TEST(mutex_abandoned_reads_as_unowned)
{
	struct ntsync_mutex_args state = { .owner = 1, .count = 1 };
	int mutex = new_abandoned_mutex();

	CHECK_EQ(nt_ioctl(mutex, NTSYNC_IOC_MUTEX_READ, &state), -EOWNERDEAD);
	CHECK_EQ(state.owner, 0);
	CHECK_EQ(state.count, 0);
	CHECK_EQ(nt_kill(mutex, OTHER_ID), -EPERM);
	CHECK_EQ(nt_unlock(mutex, OTHER_ID), -EPERM);
	CHECK_EQ(nt_mutex_owner(mutex), -EOWNERDEAD);
}

TEST(mutex_abandoned_is_taken_with_eownerdead_once)
{
	struct worker *taker = worker_thread(0);

	for_each_wait_kind(kind) {
		int mutex = new_abandoned_mutex(), sem = new_sem(kind == KIND_ALL);

		CHECK_EQ(TRY(taker, step_wait_as(kind, sem, mutex)), -EOWNERDEAD);
		CHECK_EQ(taker->index, kind == KIND_ALL ? 0 : 1);
		CHECK_EQ(nt_sem_count(sem), 0);
		CHECK_EQ(nt_mutex_owner(mutex), taker->tid);
		CHECK_EQ(TRY(taker, step_unlock(mutex)), 1);
		CHECK_EQ(try_take(mutex), 0);
	}
}

TEST(mutex_kill_wakes_one_waiter_with_eownerdead)
{
	for_each_wait_kind(kind) {
		int mutex = MUST(nt_create_mutex(device, OTHER_ID, 3));
		struct worker *first = BLOCKED(0, step_wait_as(kind, mutex));
		struct worker *second = BLOCKED(0, step_wait_as(kind, mutex));

		CHECK_EQ(nt_kill(mutex, OTHER_ID), 0);
		CHECK_EQ(FINISH(first), -EOWNERDEAD);
		CHECK_EQ(TRY(first, step_unlock(mutex)), 1);
		CHECK_EQ(FINISH(second), 0);
	}
}

TEST(mutex_stays_abandoned_through_waits_that_do_not_take_it)
{
	int mutex = new_abandoned_mutex();

	CHECK_EQ(perform(as_poll(step_wait_all(mutex, new_sem(0)))), -ETIMEDOUT);
	CHECK_EQ(perform(step_wait(new_sem(1), mutex)), 0);
	CHECK_EQ(try_take(mutex), -EOWNERDEAD);
}

TEST(mutex_is_not_abandoned_by_the_death_of_its_owner)
{
	int mutex = new_mutex();
	struct worker *owner = worker_process(0);

	RUN(owner, step_wait(mutex));
	worker_kill(owner);
	CHECK_EQ(nt_mutex_owner(mutex), owner->tid);
	CHECK_EQ(try_take(mutex), -ETIMEDOUT);
}
