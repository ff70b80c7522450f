// SPDX-License-Identifier: GPL-2.0
/* Wait-any and wait-all: their arguments, and what they take. */
#include "objects.h"
#include "pages.h"

static const unsigned int wait_commands[] = {
	[KIND_ANY] = NTSYNC_IOC_WAIT_ANY,
	[KIND_ALL] = NTSYNC_IOC_WAIT_ALL,
};

TEST(wait_owner_zero_is_einval)
{
	int sem = new_sem(1), mutex = new_mutex();

	CHECK_EQ(nt_wait_any(device, &sem, 1, 0, NT_POLL), -EINVAL);
	CHECK_EQ(nt_wait_all(device, &sem, 1, 0, NT_POLL), -EINVAL);
	CHECK_EQ(nt_wait_any(device, &mutex, 1, 0, NT_POLL), -EINVAL);
	CHECK_EQ(nt_wait_all(device, &mutex, 1, 0, NT_POLL), -EINVAL);
	CHECK_EQ(nt_wait_any(device, NULL, 0, 0, NT_POLL), -EINVAL);
	CHECK_EQ(nt_sem_count(sem), 1);
	CHECK_EQ(nt_mutex_count(mutex), 0);
}

TEST(wait_unknown_flag_is_einval)
{
	int sem = new_sem(1);
	struct ntsync_wait_args args = nt_wait_args(&sem, 1, MY_ID, NT_POLL);

	for_any_and_all(kind)
		for (args.flags = NTSYNC_WAIT_REALTIME << 1; args.flags; args.flags <<= 1)
			CHECK_EQ(nt_wait(device, wait_commands[kind], &args), -EINVAL);
	CHECK_EQ(nt_sem_count(sem), 1);
}

TEST(wait_too_many_objects_is_einval)
{
	/* The larger ones wrap to a small size when multiplied or incremented. */
	static const uint32_t counts[] = { NTSYNC_MAX_WAIT_COUNT + 1, 0x40000001, UINT32_MAX };
	int sems[NTSYNC_MAX_WAIT_COUNT + 1];

	for (size_t i = 0; i < ARRAY_SIZE(sems); i++)
		sems[i] = new_sem(1);
	for (size_t i = 0; i < ARRAY_SIZE(counts); i++) {
		CHECK_EQ(nt_wait_any(device, sems, counts[i], MY_ID, NT_POLL), -EINVAL);
		CHECK_EQ(nt_wait_all(device, sems, counts[i], MY_ID, NT_POLL), -EINVAL);
	}
}

static void check_refused_behind_a_ready_object(int bad)
{
	int sem = new_sem(1);

	for_any_and_all(kind) {
		CHECK_EQ(perform(as_poll(step_wait_as(kind, bad))), -EINVAL);
		CHECK_EQ(perform(as_poll(step_wait_as(kind, sem, bad))), -EINVAL);
		CHECK_EQ(perform(as_poll(with_alert(step_wait_as(kind, sem), bad))), -EINVAL);
	}
	CHECK_EQ(nt_sem_count(sem), 1);
}

TEST(wait_on_what_is_no_object_is_einval)
{
	check_refused_behind_a_ready_object(CLOSED_FD);
	check_refused_behind_a_ready_object(-1);
	check_refused_behind_a_ready_object(device);
	check_refused_behind_a_ready_object(new_eventfd(1));
	check_refused_behind_a_ready_object(MUST(nt_create_event(MUST(nt_open()), true, true)));
}

TEST(wait_on_a_channel_is_einval)
{
	int channel = new_channel();

	check_refused_behind_a_ready_object(channel);
	BLOCKED(0, step_send(channel, 0));
	check_refused_behind_a_ready_object(channel);
}

TEST(wait_unreadable_list_is_efault)
{
	int sem = new_sem(1);
	const int *list_of_one = AT_PAGE_END(sem);

	for_any_and_all(kind) {
		struct ntsync_wait_args args = nt_wait_args(list_of_one, 2, MY_ID, NT_POLL);

		CHECK_EQ(nt_wait(device, wait_commands[kind], &args), -EFAULT);
		args.count = 1;
		args.objs += UINT64_C(1) << 63;
		CHECK_EQ(nt_wait(device, wait_commands[kind], &args), -EFAULT);
	}
	CHECK_EQ(nt_wait_any(device, list_of_one, 1, MY_ID, NT_POLL), 0);
}

TEST(wait_on_nothing)
{
	CHECK_EQ(nt_wait_any(device, NULL, 0, MY_ID, NT_POLL), -ETIMEDOUT);
	CHECK_EQ(nt_wait_all(device, NULL, 0, MY_ID, NT_FOREVER), 0);
	CHECK_EQ(interrupt(BLOCKED(0, step_wait_on(KIND_ANY, NULL, 0))), -EINTR);
}

TEST(wait_any_takes_only_the_first_ready_object)
{
	int sem = new_sem(1), mutex = new_mutex();
	int event = MUST(nt_create_event(device, false, true));
	struct step wait = step_wait(new_sem(0), sem, event, mutex);

	CHECK_EQ(perform(wait), 1);
	CHECK_EQ(nt_signaled(event), 1);
	CHECK_EQ(perform(wait), 2);
	CHECK_EQ(nt_mutex_owner(mutex), 0);
	CHECK_EQ(perform(wait), 3);
}

TEST(wait_any_is_served_once)
{
	int first = new_sem(0), second = new_sem(0);
	struct worker *waiter = BLOCKED(0, step_wait(first, second));

	MUST(nt_release(second, 1));
	MUST(nt_release(first, 1));
	CHECK_EQ(FINISH(waiter), 1);
	CHECK_EQ(nt_sem_count(first), 1);
	CHECK_EQ(nt_sem_count(second), 0);
}

TEST(wait_any_reports_the_lowest_index_of_a_repeated_object)
{
	int sem = new_sem(0), idle = new_sem(0);
	struct step wait = step_wait(idle, sem, idle, MUST_SYS(dup(sem)), sem);
	struct worker *waiter = BLOCKED(0, wait);

	MUST(nt_release(sem, 3));
	CHECK_EQ(FINISH(waiter), 1);
	CHECK_EQ(perform(wait), 1);
	CHECK_EQ(nt_sem_count(sem), 1);
}

TEST(wait_works_with_every_length_of_list)
{
	int sems[NTSYNC_MAX_WAIT_COUNT], alert = new_auto_event();
	struct worker *waiter = worker_thread(10);

	for (uint32_t count = 1; count <= NTSYNC_MAX_WAIT_COUNT; count++) {
		struct ntsync_wait_args args = nt_wait_args(sems, count, MY_ID, NT_FOREVER);

		set_context("%u objects", count);
		sems[count - 1] = new_sem(0);
		args.alert = alert;
		BLOCK(waiter, step_ioctl(device, NTSYNC_IOC_WAIT_ANY, &args));
		MUST(nt_release(sems[count - 1], 1));
		CHECK_EQ(FINISH(waiter), 0);
		CHECK_EQ(args.index, count - 1);
		MUST(nt_set(alert));
		CHECK_EQ(nt_wait(device, NTSYNC_IOC_WAIT_ALL, &args), count);
	}
}

TEST(wait_all_takes_sixty_four_at_once)
{
	int sems[NTSYNC_MAX_WAIT_COUNT] = { 0 };
	struct ntsync_wait_args args = nt_wait_args(sems, ARRAY_SIZE(sems), MY_ID, NT_FOREVER);
	struct worker *waiter;

	for (size_t i = 0; i < ARRAY_SIZE(sems); i++)
		sems[i] = new_sem(0);
	waiter = BLOCKED(0, step_ioctl(device, NTSYNC_IOC_WAIT_ALL, &args));
	for (size_t i = 0; i < ARRAY_SIZE(sems); i++)
		CHECK_EQ(nt_release(sems[i], 2), 0);
	CHECK_EQ(FINISH(waiter), 0);
	CHECK_EQ(nt_wait(device, NTSYNC_IOC_WAIT_ALL, &args), 0);
	CHECK_EQ(nt_wait_any(device, sems, ARRAY_SIZE(sems), MY_ID, NT_POLL), -ETIMEDOUT);
}

TEST(wait_all_takes_everything_or_nothing)
{
	int sem = new_sem(1), mutex = new_mutex(), event = new_auto_event();
	struct step wait = step_wait_all(sem, mutex, event);
	struct worker *waiter = BLOCKED(0, wait);

	CHECK_EQ(perform(as_poll(wait)), -ETIMEDOUT);
	CHECK_EQ(nt_mutex_owner(mutex), 0);
	CHECK_EQ(try_take(sem), 0);
	MUST(nt_set(event));
	CHECK_BLOCKED(waiter);
	CHECK_EQ(nt_signaled(event), 1);

	MUST(nt_release(sem, 1));
	CHECK_EQ(nt_sem_count(sem), 0);
	CHECK_EQ(nt_mutex_owner(mutex), waiter->tid);
	CHECK_EQ(nt_signaled(event), 0);
	CHECK_EQ(FINISH(waiter), 0);
}

TEST(wait_all_refuses_a_repeated_object)
{
	int sem = new_sem(2), gate = new_open_gate();

	CHECK_EQ(perform(step_wait_all(sem, sem)), -EINVAL);
	CHECK_EQ(perform(step_wait_all(sem, gate, MUST_SYS(dup(sem)))), -EINVAL);
	CHECK_EQ(perform(with_alert(step_wait_all(sem, gate), gate)), -EINVAL);
	CHECK_EQ(nt_sem_count(sem), 2);
}

TEST(wait_all_counts_a_mutex_taken_meanwhile_under_its_own_id)
{
	int mutex = MUST(nt_create_mutex(device, MY_ID, 1)), sem = new_sem(0);
	struct worker *all = BLOCKED(20, as_owner(step_wait_all(mutex, sem), OTHER_ID));
	struct worker *any = BLOCKED(10, as_owner(step_wait(mutex), OTHER_ID));

	MUST(nt_unlock(mutex, MY_ID));
	CHECK_EQ(FINISH(any), 0);
	MUST(nt_release(sem, 1));
	CHECK_EQ(FINISH(all), 0);
	CHECK_EQ(nt_mutex_count(mutex), 2);
}
