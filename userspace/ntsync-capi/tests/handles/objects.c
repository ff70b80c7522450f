// SPDX-License-Identifier: MIT OR Apache-2.0

#include <sys/ioctl.h>

#include <linux/ntsync.h>

#include "check.h"

static void events(void)
{
	ntsync_event_info info;
	ntsync_handle event;
	int32_t previous;

	OK(ntsync_create_event(&event, ALL, true, false));
	OK(ntsync_set_event(event, &previous));
	EXPECT(previous, 0);
	OK(ntsync_wait(event, false, NULL));
	OK(ntsync_query_event(event, &info));
	CHECK(info.manual_reset && info.signaled);
	OK(ntsync_pulse_event(event, &previous));
	EXPECT(previous, 1);
	OK(ntsync_set_event(event, NULL));
	OK(ntsync_reset_event(event, &previous));
	EXPECT(previous, 1);
	EXPECT(ntsync_wait(event, false, &one_millisecond), NTSYNC_STATUS_TIMEOUT);
	OK(ntsync_close(event));
	EXPECT(ntsync_close(event), NTSYNC_STATUS_INVALID_HANDLE);
}

static void semaphores(void)
{
	ntsync_semaphore_info info;
	ntsync_handle semaphore;
	int32_t previous = -7;

	EXPECT(ntsync_create_semaphore(&semaphore, ALL, -1, 2), NTSYNC_STATUS_INVALID_PARAMETER);
	EXPECT(ntsync_create_semaphore(&semaphore, ALL, 0, -1), NTSYNC_STATUS_INVALID_PARAMETER);
	OK(ntsync_create_semaphore(&semaphore, ALL, 1, 3));
	EXPECT(ntsync_release_semaphore(semaphore, -1, NULL), NTSYNC_STATUS_INVALID_PARAMETER);
	EXPECT(ntsync_release_semaphore(semaphore, 3, &previous),
	       NTSYNC_STATUS_SEMAPHORE_LIMIT_EXCEEDED);
	EXPECT(previous, -7);
	OK(ntsync_release_semaphore(semaphore, 1, &previous));
	EXPECT(previous, 1);
	OK(ntsync_query_semaphore(semaphore, &info));
	CHECK(info.count == 2 && info.max == 3);
	EXPECT(ntsync_set_event(semaphore, NULL), NTSYNC_STATUS_OBJECT_TYPE_MISMATCH);
}

static void mutexes_count_as_nt_does(void)
{
	ntsync_mutex_info info;
	ntsync_handle mutex;
	int32_t previous;

	OK(ntsync_create_mutex(&mutex, ALL, true));
	OK(poll_handle(mutex));
	OK(ntsync_query_mutex(mutex, &info));
	CHECK(info.count == -1 && info.owned_by_caller && !info.abandoned);
	OK(ntsync_release_mutex(mutex, &previous));
	EXPECT(previous, -1);
	OK(ntsync_signal_and_wait(mutex, new_event(true), false, NULL));
	OK(ntsync_query_mutex(mutex, &info));
	CHECK(info.count == 1 && !info.owned_by_caller);
	EXPECT(ntsync_release_mutex(mutex, NULL), NTSYNC_STATUS_MUTANT_NOT_OWNED);
}

static void waits_for_several(void)
{
	ntsync_handle events[] = { new_event(false), new_event(true) };

	EXPECT(ntsync_wait_multiple(2, events, true, false, &zero_timeout), NTSYNC_STATUS_TIMEOUT);
	EXPECT(ntsync_wait_multiple(2, events, false, false, NULL), NTSYNC_STATUS_SUCCESS + 1);
	OK(ntsync_set_event(events[0], NULL));
	OK(ntsync_set_event(events[1], NULL));
	OK(ntsync_wait_multiple(2, events, true, false, NULL));
	EXPECT(poll_handle(events[1]), NTSYNC_STATUS_TIMEOUT);
}

static void duplicates(void)
{
	const uint32_t move = NTSYNC_DUPLICATE_SAME_ACCESS | NTSYNC_DUPLICATE_CLOSE_SOURCE;
	ntsync_handle event = new_event(false), weak, moved;
	struct ntsync_event_args state;
	int fd;

	OK(ntsync_duplicate(event, &weak, NTSYNC_ACCESS_SYNCHRONIZE, 0));
	OK(ntsync_duplicate(event, &moved, 0, move));
	EXPECT(ntsync_set_event(event, NULL), NTSYNC_STATUS_INVALID_HANDLE);
	EXPECT(ntsync_set_event(weak, NULL), NTSYNC_STATUS_ACCESS_DENIED);
	OK(ntsync_set_event(moved, NULL));

	OK(ntsync_export(weak, &fd));
	EXPECT(ioctl(fd, NTSYNC_IOC_EVENT_READ, &state), 0);
	CHECK(state.signaled);
}

static void bad_arguments(void)
{
	ntsync_handle event = new_event(true), copy;

	EXPECT(ntsync_create_event(NULL, ALL, false, false), NTSYNC_STATUS_ACCESS_VIOLATION);
	EXPECT(ntsync_query_event(event, NULL), NTSYNC_STATUS_ACCESS_VIOLATION);
	EXPECT(ntsync_duplicate(event, &copy, 0, 4), NTSYNC_STATUS_INVALID_PARAMETER);
	EXPECT(ntsync_wait_multiple(1, NULL, false, false, NULL), NTSYNC_STATUS_ACCESS_VIOLATION);
	EXPECT(ntsync_wait_multiple(0, &event, false, false, NULL), NTSYNC_STATUS_INVALID_PARAMETER_1);
	EXPECT(ntsync_wait_multiple(65, &event, false, false, NULL), NTSYNC_STATUS_INVALID_PARAMETER_1);
	EXPECT(ntsync_queue_apc(1, NULL, NULL), NTSYNC_STATUS_ACCESS_VIOLATION);
	OK(poll_handle(event));
}

const struct test_case object_cases[] = {
	CASE(events),
	CASE(semaphores),
	CASE(mutexes_count_as_nt_does),
	CASE(waits_for_several),
	CASE(duplicates),
	CASE(bad_arguments),
	{}
};
