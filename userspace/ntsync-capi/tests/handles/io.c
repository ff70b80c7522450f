// SPDX-License-Identifier: MIT OR Apache-2.0
/* File and socket I/O. Each case runs on io_uring and on epoll. */

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "check.h"
#include "ramfs.h"

static int sockets[2];
static char bytes[8];
static ntsync_io_result pending;
static ntsync_handle completed;

static ntsync_io receiving(void)
{
	return (ntsync_io){ NTSYNC_IO_RECEIVE, sockets[0], bytes, sizeof(bytes), 0, 0 };
}

static void open_sockets(void)
{
	EXPECT(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, sockets), 0);
	completed = new_event(true);
}

static void start_receiving(void)
{
	const ntsync_io io = receiving();

	EXPECT(ntsync_io_start(&io, &pending, completed, NULL, NULL), NTSYNC_STATUS_PENDING);
}

static void count_call(void *calls)
{
	++*(int *)calls;
}

static void write_and_read_beyond_4_gib(int file)
{
	ntsync_io io = { NTSYNC_IO_WRITE, file, "aud", 3, 5ll << 30, 0 };
	ntsync_io_result result;
	int calls = 0;

	completed = new_event(true);
	OK(ntsync_io_run(&io, &result, false, NULL));
	EXPECT(result.count, 3);
	io = (ntsync_io){ NTSYNC_IO_WRITE, file, "io", 3, io.offset + 3, 0 };
	EXPECT(ntsync_io_start(&io, &result, completed, NULL, NULL), NTSYNC_STATUS_PENDING);
	OK(ntsync_wait(completed, false, &one_minute));
	CHECK(!result.status && result.count == 3);

	io = (ntsync_io){ NTSYNC_IO_READ, file, bytes, sizeof(bytes), io.offset - 1, 0 };
	EXPECT(ntsync_io_start(&io, &result, completed, count_call, &calls), NTSYNC_STATUS_PENDING);
	EXPECT(result.status, NTSYNC_STATUS_PENDING);
	OK(ntsync_wait(completed, false, &one_minute));
	CHECK(!result.status && result.count == 4 && calls == 1 && !strcmp(bytes, "dio"));
}

static bool has_other_threads(void)
{
	struct stat folder;

	/* A folder has two links, and one for each folder in it. */
	EXPECT(stat("/proc/self/task", &folder), 0);
	return folder.st_nlink > 3;
}

static void a_file_in_memory_is_read_and_written_without_a_worker(void)
{
	write_and_read_beyond_4_gib(memfd_create("", 0));
	CHECK(!has_other_threads());
}

static void any_other_file_is_left_to_io_uring(void)
{
	write_and_read_beyond_4_gib(new_ramfs_file());
	EXPECT(has_other_threads(), ntsync_io_uses_uring());
}

static void a_wait_that_need_not_sleep_completes_what_has_ended(void)
{
	const ntsync_io io = { NTSYNC_IO_WRITE, memfd_create("", 0), "x", 1, 0, 0 };

	EXPECT(ntsync_io_start(&io, &pending, 0, NULL, NULL), NTSYNC_STATUS_PENDING);
	OK(ntsync_wait(new_event(true), false, NULL));
	OK(pending.status);
}

static void bad_operations_are_refused(void)
{
	ntsync_io io = { NTSYNC_IO_READ, 999, bytes, 1, -2, 0 };
	ntsync_io_result result;

	EXPECT(ntsync_io_run(&io, &result, false, NULL), NTSYNC_STATUS_INVALID_PARAMETER);
	io.offset = 0;
	EXPECT(ntsync_io_run(&io, &result, false, NULL), NTSYNC_STATUS_INVALID_HANDLE);
	EXPECT(result.error, EBADF);
	EXPECT(ntsync_io_start(&io, &result, 4, NULL, NULL), NTSYNC_STATUS_INVALID_HANDLE);
	EXPECT(ntsync_io_start(&io, NULL, 0, NULL, NULL), NTSYNC_STATUS_ACCESS_VIOLATION);
	io.buffer = NULL;
	EXPECT(ntsync_io_run(&io, &result, false, NULL), NTSYNC_STATUS_ACCESS_VIOLATION);
	EXPECT(ntsync_io_init(1, true), NTSYNC_STATUS_INVALID_DEVICE_STATE);
	EXPECT(ntsync_thread_set_ring(-1, NULL, NULL), NTSYNC_STATUS_INVALID_DEVICE_STATE);
}

static void a_socket_is_used_both_ways(void)
{
	ntsync_io_result result;
	ntsync_io io;

	open_sockets();
	io = receiving();
	EXPECT(ntsync_io_run(&io, &result, false, &one_millisecond), NTSYNC_STATUS_TIMEOUT);
	start_receiving();
	EXPECT(poll_handle(completed), NTSYNC_STATUS_TIMEOUT);
	io = (ntsync_io){ NTSYNC_IO_SEND, sockets[1], "midi", 5, 0, 0 };
	OK(ntsync_io_run(&io, &result, false, NULL));
	OK(ntsync_wait(completed, false, &one_minute));
	CHECK(pending.count == 5 && !strcmp(bytes, "midi"));
}

static void a_socket_is_polled_both_ways(void)
{
	ntsync_io_result result;
	ntsync_io io;

	open_sockets();
	io = (ntsync_io){ .kind = NTSYNC_IO_POLL, .fd = sockets[0], .flags = POLLIN };
	EXPECT(ntsync_io_run(&io, &result, false, &one_millisecond), NTSYNC_STATUS_TIMEOUT);
	EXPECT(ntsync_io_start(&io, &pending, completed, NULL, NULL), NTSYNC_STATUS_PENDING);
	EXPECT(poll_handle(completed), NTSYNC_STATUS_TIMEOUT);
	EXPECT(write(sockets[1], "x", 1), 1);
	OK(ntsync_wait(completed, false, &one_minute));
	CHECK(!pending.status && pending.count == POLLIN);
	io.flags |= POLLOUT;
	OK(ntsync_io_run(&io, &result, false, NULL));
	EXPECT(result.count, POLLIN | POLLOUT);
}

static void *cancel_pending(void *unused)
{
	EXPECT(ntsync_io_cancel(sockets[1], NULL), NTSYNC_STATUS_NOT_FOUND);
	OK(ntsync_io_cancel(sockets[0], &pending));
	return unused;
}

static void *start_and_exit(void *unused)
{
	start_receiving();
	return unused;
}

static void another_thread_or_an_exit_cancels(void)
{
	int fds;

	open_sockets();
	start_receiving();
	join_thread(start_thread(cancel_pending));
	OK(ntsync_wait(completed, false, &one_minute));
	CHECK(pending.status == NTSYNC_STATUS_CANCELLED && pending.error == ECANCELED);

	fds = open_fds();
	join_thread(start_thread(start_and_exit));
	OK(poll_handle(completed));
	EXPECT(pending.status, NTSYNC_STATUS_CANCELLED);
	EXPECT(open_fds(), fds);
}

const struct test_case io_cases[] = {
	CASE(a_file_in_memory_is_read_and_written_without_a_worker),
	CASE(any_other_file_is_left_to_io_uring),
	CASE(a_wait_that_need_not_sleep_completes_what_has_ended),
	CASE(bad_operations_are_refused),
	CASE(a_socket_is_used_both_ways),
	CASE(a_socket_is_polled_both_ways),
	CASE(another_thread_or_an_exit_cancels),
	{}
};
