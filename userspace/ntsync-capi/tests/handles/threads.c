// SPDX-License-Identifier: MIT OR Apache-2.0

#include <pthread.h>
#include <sched.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "check.h"

static ntsync_handle shared;

static void run_thread(void *(*function)(void *))
{
	pthread_t thread;

	EXPECT(pthread_create(&thread, NULL, function, NULL), 0);
	EXPECT(pthread_join(thread, NULL), 0);
}

static void *acquire_and_exit(void *unused)
{
	OK(poll_handle(shared));
	pthread_exit(unused);
}

static void an_exit_abandons_mutexes(void)
{
	ntsync_mutex_info info;

	OK(ntsync_create_mutex(&shared, ALL, false));
	run_thread(acquire_and_exit);
	OK(ntsync_query_mutex(shared, &info));
	CHECK(info.abandoned && info.count == 1);
	EXPECT(poll_handle(shared), NTSYNC_STATUS_ABANDONED_WAIT_0);
}

static void *attach_under_a_taken_id(void *unused)
{
	EXPECT(ntsync_thread_attach(0x20), NTSYNC_STATUS_INVALID_CID);
	OK(ntsync_thread_attach(0x24));
	return unused;
}

static void threads_can_have_ids_of_their_own(void)
{
	uint32_t id;

	OK(ntsync_thread_attach(0x20));
	EXPECT(ntsync_thread_attach(0x28), NTSYNC_STATUS_INVALID_DEVICE_STATE);
	OK(ntsync_thread_id(&id));
	EXPECT(id, 0x20);
	run_thread(attach_under_a_taken_id);
	run_thread(attach_under_a_taken_id);
}

static void count_call(void *calls)
{
	++*(int *)calls;
}

static void apcs_run_in_alertable_waits(void)
{
	int calls = 0;
	uint32_t id;

	OK(ntsync_thread_id(&id));
	OK(ntsync_queue_apc(id, count_call, &calls));
	OK(ntsync_sleep(false, &one_millisecond));
	EXPECT(calls, 0);
	EXPECT(ntsync_wait(new_event(false), true, NULL), NTSYNC_STATUS_USER_APC);
	EXPECT(calls, 1);
	OK(ntsync_sleep(true, &zero_timeout));
}

static bool drain(void *ring)
{
	eventfd_t completions;

	if (eventfd_read(*(int *)ring, &completions) != 0)
		return true;
	OK(ntsync_set_event(shared, NULL));
	return false;
}

static void a_wait_drains_the_ring_and_goes_on(void)
{
	int ring = eventfd(1, EFD_NONBLOCK);

	shared = new_event(false);
	EXPECT(ntsync_thread_set_ring(-1, drain, &ring), NTSYNC_STATUS_INVALID_HANDLE);
	OK(ntsync_thread_set_ring(ring, drain, &ring));
	OK(ntsync_wait(shared, false, &one_minute));

	OK(ntsync_thread_set_ring(-1, NULL, NULL));
	EXPECT(eventfd_write(ring, 1), 0);
	EXPECT(ntsync_wait(shared, false, &one_millisecond), NTSYNC_STATUS_TIMEOUT);
}

static void *set_as_real_time(void *unused)
{
	const struct sched_param priority = { .sched_priority = 45 };

	OK(ntsync_thread_attach(0));
	EXPECT(pthread_setschedparam(pthread_self(), SCHED_RR, &priority), 0);
	EXPECT(ntsync_thread_refresh_priority(), 45);
	OK(ntsync_set_event(shared, NULL));
	return unused;
}

static void a_real_time_thread_lends_if_the_driver_can(void)
{
	struct sched_param priority;

	shared = new_event(false);
	run_thread(set_as_real_time);
	OK(poll_handle(shared));
	EXPECT(sched_getparam(0, &priority), 0);
	EXPECT(priority.sched_priority, access("/sys/module/ntsync_rs", F_OK) == 0 ? 45 : 0);
}

const struct test_case thread_cases[] = {
	CASE(an_exit_abandons_mutexes),
	CASE(threads_can_have_ids_of_their_own),
	CASE(apcs_run_in_alertable_waits),
	CASE(a_wait_drains_the_ring_and_goes_on),
	CASE(a_real_time_thread_lends_if_the_driver_can),
	{}
};
