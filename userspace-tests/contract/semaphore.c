// SPDX-License-Identifier: GPL-2.0
#include "scene.h"

TEST(sem_create_and_read)
{
	struct ntsync_sem_args state;

	CHECK_EQ(nt_create_sem(device, 3, 2), -EINVAL);
	CHECK_EQ(nt_create_sem(device, UINT32_MAX, 0), -EINVAL);
	CHECK_EQ(nt_ioctl(MUST(nt_create_sem(device, 2, 5)), NTSYNC_IOC_SEM_READ, &state), 0);
	CHECK_EQ(state.count, 2);
	CHECK_EQ(state.max, 5);
}

TEST(sem_release_adds_and_wait_takes_one)
{
	int sem = new_sem(0);

	CHECK_EQ(try_take(sem), -ETIMEDOUT);
	CHECK_EQ(nt_release(sem, 2), 0);
	CHECK_EQ(nt_release(sem, 0), 2);
	CHECK_EQ(nt_release(sem, 1), 2);
	for_each_wait_kind(kind) {
		CHECK_EQ(perform(step_wait_as(kind, sem)), 0);
		CHECK_EQ(nt_sem_count(sem), 2 - kind);
	}
}

TEST(sem_overflow_changes_nothing)
{
	int small = MUST(nt_create_sem(device, 1, 2)), empty = MUST(nt_create_sem(device, 0, 0));
	int huge = MUST(nt_create_sem(device, UINT32_MAX - 1, UINT32_MAX));

	CHECK_EQ(nt_release(small, 2), -EOVERFLOW);
	CHECK_EQ(nt_release(small, UINT32_MAX), -EOVERFLOW);
	CHECK_EQ(nt_release(small, 1), 1);
	CHECK_EQ(nt_release(empty, 1), -EOVERFLOW);
	CHECK_EQ(nt_release(empty, 0), 0);
	CHECK_EQ(nt_release(huge, 2), -EOVERFLOW);
	CHECK_EQ(nt_release(huge, 1), UINT32_MAX - 1);
	CHECK_EQ(try_take(huge), 0);
	CHECK_EQ(nt_sem_count(huge), UINT32_MAX - 1);
}

TEST(sem_overflow_is_judged_before_waiters_take_their_share)
{
	int sem = MUST(nt_create_sem(device, 0, 1));
	struct worker *waiter = BLOCKED(0, step_wait(sem));

	CHECK_EQ(nt_release(sem, 2), -EOVERFLOW);
	CHECK_EQ(nt_release(sem, 0), 0);
	CHECK_BLOCKED(waiter);
}

TEST(sem_release_hands_over_at_once)
{
	int sem = new_sem(0);
	struct worker *first = BLOCKED(0, step_wait(sem));
	struct worker *second = BLOCKED(0, step_wait_all(sem));
	struct worker *third = BLOCKED(0, step_aggregate(sem));

	CHECK_EQ(nt_release(sem, 2), 0);
	/* Neither has run yet, and still nothing is left to steal. */
	CHECK_EQ(try_take(sem), -ETIMEDOUT);
	CHECK_EQ(FINISH(first), 0);
	CHECK_EQ(FINISH(second), 0);
	CHECK_BLOCKED(third);
	CHECK_EQ(nt_release(sem, 3), 0);
	CHECK_EQ(nt_sem_count(sem), 2);
	CHECK_EQ(FINISH(third), 0);
}
