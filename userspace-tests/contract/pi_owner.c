// SPDX-License-Identifier: GPL-2.0
/* Which task counts as the owner of a mutex. */
#include <linux/sched.h>
#include <sys/syscall.h>

#include "scene.h"

TEST(owner_is_whoever_acquired_by_any_wait)
{
	struct worker *owner = worker_thread(0);

	for_each_wait_kind(kind) {
		int at_once = new_mutex(), inherited = MUST(nt_create_mutex(device, MY_ID, 1));

		RUN(owner, step_wait_as(kind, at_once));
		BLOCK(owner, step_wait_as(kind, inherited));
		MUST(nt_kill(inherited, MY_ID));
		CHECK_EQ(FINISH(owner), -EOWNERDEAD);

		BLOCKED(40, step_wait(at_once));
		CHECK_PRIO(owner, 40);
		BLOCKED(60, step_wait(inherited));
		CHECK_PRIO(owner, 60);
		RUN(owner, step_unlock(inherited));
		RUN(owner, step_unlock(at_once));
		CHECK_PRIO(owner, 0);
	}
}

TEST(owner_id_is_not_read_as_a_tid)
{
	int mutex = new_mutex();
	struct worker *namesake = worker_thread(0);
	struct worker *owner = AFTER(0, as_owner(step_wait(mutex), namesake->tid));

	BLOCKED(60, step_wait(mutex));
	BLOCKED(60, step_wait(MUST(nt_create_mutex(device, namesake->tid, 1))));
	CHECK_PRIO(owner, 60);
	CHECK_PRIO(namesake, 0);
}

TEST(owner_is_the_new_thread_when_an_id_is_used_again)
{
	int mutex = new_mutex();
	struct worker *earlier = AFTER(0, as_owner(step_wait(mutex), OTHER_ID)), *later;

	RUN(earlier, as_owner(step_unlock(mutex), OTHER_ID));
	later = AFTER(0, as_owner(step_wait(mutex), OTHER_ID));
	BLOCKED(60, step_wait(mutex));
	CHECK_PRIO(earlier, 0);
	CHECK_PRIO(later, 60);
}

TEST(owner_of_a_mutex_created_owned_is_not_its_creator)
{
	struct ntsync_mutex_args args = { .owner = OTHER_ID, .count = 1 };
	struct worker *server = worker_thread(0);
	int mutex = RUN(server, step_ioctl(device, NTSYNC_IOC_CREATE_MUTEX, &args));
	struct worker *waiter = BLOCKED(60, step_wait(mutex));

	CHECK_PRIO(server, 0);
	RUN(server, as_owner(step_unlock(mutex), OTHER_ID));
	CHECK_EQ(FINISH(waiter), 0);
	CHECK_PRIO(server, 0);
}

static struct worker *thread_that_blocked_as(uint32_t owner)
{
	int sem = new_sem(0);
	struct worker *worker = BLOCKED(0, as_owner(step_wait(sem), owner));

	MUST(nt_release(sem, 1));
	CHECK_EQ(FINISH(worker), 0);
	return worker;
}

static void want_a_mutex_created_for(uint32_t owner, int prio)
{
	BLOCKED(prio, step_wait(MUST(nt_create_mutex(device, owner, 1))));
}

TEST(owner_of_a_mutex_created_owned_last_blocked_under_its_id)
{
	struct worker *earlier = thread_that_blocked_as(OTHER_ID);
	struct worker *later = thread_that_blocked_as(OTHER_ID);

	want_a_mutex_created_for(OTHER_ID, 40);
	CHECK_PRIO(earlier, 0);
	CHECK_PRIO(later, 40);

	BLOCK(earlier, as_owner(step_wait(new_sem(0)), OTHER_ID));
	want_a_mutex_created_for(OTHER_ID, 60);
	CHECK_PRIO(earlier, 60);
	CHECK_PRIO(later, 40);
}

TEST(owner_of_a_mutex_created_owned_is_looked_for_on_its_own_device)
{
	struct worker *ours = thread_that_blocked_as(OTHER_ID), *stranger;
	int first_device = device;

	device = MUST(nt_open());
	BLOCK(ours, as_owner(step_wait(new_sem(0)), MY_ID));
	stranger = thread_that_blocked_as(OTHER_ID);
	device = first_device;
	want_a_mutex_created_for(OTHER_ID, 60);
	CHECK_PRIO(ours, 60);
	CHECK_PRIO(stranger, 0);
}

TEST(owner_of_a_mutex_created_owned_is_not_a_thread_that_has_exited)
{
	struct worker *owner;
	int mutex;

	worker_end(thread_that_blocked_as(OTHER_ID));
	mutex = MUST(nt_create_mutex(device, OTHER_ID, 2));
	BLOCKED(60, step_wait(mutex));
	owner = AFTER(0, as_owner(step_unlock(mutex), OTHER_ID));
	CHECK_PRIO(owner, 60);
}

TEST(owner_of_a_mutex_created_owned_is_found_by_an_acquire)
{
	for_each_wait_kind(kind) {
		int mutex = MUST(nt_create_mutex(device, OTHER_ID, 1));
		struct worker *waiter = BLOCKED(60, step_wait(mutex));
		struct worker *owner = AFTER(0, as_owner(step_wait_as(kind, mutex), OTHER_ID));

		CHECK_PRIO(owner, 60);
		interrupt(waiter);
		CHECK_PRIO(owner, 0);
	}
}

TEST(owner_of_a_mutex_created_owned_is_found_by_a_partial_unlock)
{
	int mutex = MUST(nt_create_mutex(device, OTHER_ID, 2));
	struct worker *waiter = BLOCKED(60, step_wait(mutex));
	struct worker *owner = AFTER(0, as_owner(step_unlock(mutex), OTHER_ID));

	CHECK_PRIO(owner, 60);
	RUN(owner, as_owner(step_unlock(mutex), OTHER_ID));
	CHECK_EQ(FINISH(waiter), 0);
	CHECK_PRIO(owner, 0);
}

TEST(owner_found_before_anyone_waits_is_remembered)
{
	int unlocked = MUST(nt_create_mutex(device, OTHER_ID, 2));
	int acquired = MUST(nt_create_mutex(device, OTHER_ID, 1));
	struct worker *owner = AFTER(0, as_owner(step_unlock(unlocked), OTHER_ID));

	RUN(owner, as_owner(step_wait(acquired), OTHER_ID));
	BLOCKED(40, step_wait(unlocked));
	CHECK_PRIO(owner, 40);
	BLOCKED(60, step_wait(acquired));
	CHECK_PRIO(owner, 60);
}

TEST(owner_is_not_claimed_by_a_call_that_fails)
{
	int mutex = MUST(nt_create_mutex(device, OTHER_ID, 2)), empty = new_sem(0);
	struct worker *stranger = worker_thread(0);

	BLOCKED(60, step_wait(mutex));
	CHECK_EQ(TRY(stranger, step_unlock(mutex)), -EPERM);
	CHECK_EQ(TRY(stranger, as_poll(step_wait(mutex))), -ETIMEDOUT);
	CHECK_EQ(TRY(stranger, as_poll(as_owner(step_wait_all(mutex, empty), OTHER_ID))),
		 -ETIMEDOUT);
	CHECK_EQ(TRY(stranger, as_owner(step_wait(new_sem(1), mutex), OTHER_ID)), 0);
	CHECK_PRIO(stranger, 0);
	CHECK_PRIO(AFTER(0, as_owner(step_unlock(mutex), OTHER_ID)), 60);
}

TEST(owner_that_acquired_is_not_displaced_by_an_unlock)
{
	int mutex = new_mutex();
	struct worker *owner = HOLDING(0, mutex), *helper = worker_thread(0);

	RUN(owner, step_wait(mutex));
	BLOCKED(60, step_wait(mutex));
	CHECK_EQ(TRY(helper, step_unlock(mutex)), -EPERM);
	CHECK_EQ(TRY(helper, as_owner(step_unlock(mutex), owner->tid)), 2);
	CHECK_PRIO(owner, 60);
	CHECK_PRIO(helper, 0);
}

TEST(owner_may_exit_before_or_during_the_boost)
{
	int before = new_mutex(), during = new_mutex();
	struct worker *owner = AFTER(0, as_owner(step_wait_all(before, during), OTHER_ID));
	struct worker *early = BLOCKED(40, step_wait(during)), *late;

	worker_end(owner);
	late = BLOCKED(60, step_wait(before));
	CHECK_BLOCKED(early);
	MUST(nt_kill(before, OTHER_ID));
	MUST(nt_kill(during, OTHER_ID));
	CHECK_EQ(FINISH(early), -EOWNERDEAD);
	CHECK_EQ(FINISH(late), -EOWNERDEAD);
}

/* The kernel soon gives the memory of a thread that has gone to a new one. */
TEST(owner_is_not_taken_for_an_earlier_thread_in_the_same_memory)
{
	int mutex = new_mutex();
	struct worker *waiter = worker_thread(60);

	for (int i = 0; i < 8; i++) {
		struct worker *owner = HOLDING(0, mutex);

		BLOCK(waiter, step_wait(mutex));
		CHECK_PRIO(owner, 60);
		interrupt(waiter);
		RUN(owner, step_unlock(mutex));
		worker_end(owner);
		usleep(100 * 1000);
	}
}

static pid_t idle_process_with_pid(pid_t pid)
{
	struct clone_args args = { .set_tid = (uintptr_t)&pid, .set_tid_size = 1 };

	if (!MUST_SYS(syscall(SYS_clone3, &args, sizeof(args))))
		for (;;)
			pause();
	return pid;
}

TEST(owner_that_died_passes_nothing_to_the_next_holder_of_its_tid)
{
	int mutex = new_mutex();
	struct worker *owner = worker_process(0), *first, *second;
	pid_t heir;

	RUN(owner, step_wait(mutex));
	first = BLOCKED(40, step_wait(mutex));
	worker_kill(owner);
	heir = idle_process_with_pid(owner->tid);
	set_prio(heir, 10);
	second = BLOCKED(60, step_wait(mutex));
	CHECK_EQ(prio_of(heir), 10);
	interrupt(first);
	interrupt(second);
	CHECK_EQ(prio_of(heir), 10);
}

TEST(owner_keeps_its_boost_when_an_unrelated_device_is_closed)
{
	int mutex = new_mutex(), other = MUST(nt_open());
	int other_mutex = MUST(nt_create_mutex(other, 0, 0));
	struct worker *owner = HOLDING(0, mutex);

	RUN(owner, on_device(step_wait(other_mutex), other));
	BLOCKED(60, step_wait(mutex));
	MUST_SYS(close(other_mutex));
	MUST_SYS(close(other));
	CHECK_PRIO(owner, 60);
	RUN(owner, step_unlock(mutex));
	CHECK_PRIO(owner, 0);
}
