// SPDX-License-Identifier: MIT OR Apache-2.0
/* What I/O costs on the calling thread, against asking the example server to do it. */

#include <pthread.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "../examples/file_server.h"
#include "../tests/handles/ramfs.h"
#include "bench.h"

#define PAGE FILE_SERVER_MAX_LENGTH

static char page[PAGE], other_page[PAGE];
static int file, zeroes, overlapped_file, sockets[2];
static ntsync_connection *client;
static ntsync_handle completed;
static long long round_trip;

static void ask_server(size_t wanted)
{
	const struct read_request request = { .offset = 0, .length = wanted };
	size_t length;

	OK(ntsync_client_call(client, &request, sizeof(request), page, PAGE, &length));
	MUST(length == wanted);
}

static void ask_for_page(void)
{
	ask_server(PAGE);
}

static void ask_for_byte(void)
{
	ask_server(1);
}

/* The server copies a request out before it finds that the length is wrong. */
static void send_nonsense(size_t length)
{
	MUST(ntsync_client_call(client, page, length, NULL, 0, NULL) == NTSYNC_STATUS_REQUEST_ABORTED);
}

static void send_page(void)
{
	send_nonsense(PAGE);
}

static void send_byte(void)
{
	send_nonsense(1);
}

static void read_page(void)
{
	MUST(pread(file, page, PAGE, 0) == PAGE);
}

static void read_byte(void)
{
	MUST(pread(file, page, 1, 0) == 1);
}

static void read_zeroes(void)
{
	MUST(pread(zeroes, page, PAGE, 0) == PAGE);
}

static void copy_page(void)
{
	void *(*volatile copy)(void *, const void *, size_t) = memcpy;

	copy(page, other_page, PAGE);
}

static void run(ntsync_io io)
{
	ntsync_io_result result;

	OK(ntsync_io_run(&io, &result, false, NULL));
	MUST(result.count == io.length);
}

static void read_synchronously(void)
{
	run((ntsync_io){ NTSYNC_IO_READ, file, page, PAGE, 0, 0 });
}

static void read_overlapped(void)
{
	const ntsync_io io = { NTSYNC_IO_READ, overlapped_file, page, PAGE, 0, 0 };
	ntsync_io_result result;

	MUST(ntsync_io_start(&io, &result, completed, NULL, NULL) == NTSYNC_STATUS_PENDING);
	OK(ntsync_wait(completed, false, NULL));
	MUST(result.count == PAGE);
}

static long long cost_of_overlapped_read(int fd)
{
	overlapped_file = fd;
	return cost_of(read_overlapped);
}

static void receive_overlapped(void)
{
	const ntsync_io io = { NTSYNC_IO_RECEIVE, sockets[0], page, 64, 0, 0 };
	ntsync_io_result result;

	MUST(ntsync_io_start(&io, &result, completed, NULL, NULL) == NTSYNC_STATUS_PENDING);
	run((ntsync_io){ NTSYNC_IO_SEND, sockets[1], other_page, 64, 0, 0 });
	OK(ntsync_wait(completed, false, NULL));
	MUST(result.count == 64);
}

/* Each payload is copied into the shared memory, and out again. */
static void measure_payloads(void)
{
	const long long copy = cost_of(copy_page), reading = cost_of(read_page) - cost_of(read_byte);

	print_row("each copy of a 4 KiB request (bound: 1.5 memcpy)",
		  (cost_of(send_page) - cost_of(send_byte)) / 2, copy * 3 / 2);
	print_row("each copy of a 4 KiB reply (bound: 1.25 memcpy)",
		  (round_trip - cost_of(ask_for_byte) - reading) / 2, copy * 5 / 4);
}

static void *measure_on_uring(void *unused)
{
	const int slow_file = new_ramfs_file();

	MUST(write(slow_file, page, PAGE) == PAGE);
	OK(ntsync_io_init(64, true));
	MUST(ntsync_io_uses_uring());
	print_row("read 4 KiB, synchronous", cost_of(read_synchronously), round_trip / 2);
	print_row("read 4 KiB, overlapped: a file in memory", cost_of_overlapped_read(file), round_trip);
	/* /dev/zero stands in for a cached file, and is charged for the copy that it is spared. */
	print_row("the same, where io_uring has the data at hand",
		  cost_of_overlapped_read(zeroes) - cost_of(read_zeroes) + cost_of(read_page),
		  round_trip);
	/* A server that may not block would be asked twice: to start the read, and for its result. */
	print_row("the same, where io_uring needs a kernel thread", cost_of_overlapped_read(slow_file),
		  2 * round_trip);
	print_row("overlapped receive and the send to it, on io_uring", cost_of(receive_overlapped),
		  round_trip);
	return unused;
}

int main(void)
{
	pthread_t thread;

	zeroes = open("/dev/zero", O_RDONLY);
	file = memfd_create("", 0);
	MUST(write(file, page, PAGE) == PAGE);
	MUST(start_file_server(file, &client) > 0);
	OK(ntsync_init());
	OK(socketpair(AF_UNIX, SOCK_STREAM, 0, sockets));
	completed = new_event();

	print_heading("instructions");
	round_trip = cost_of(ask_for_page);
	print_row("read 4 KiB through the example server", round_trip, -1);
	measure_payloads();

	OK(pthread_create(&thread, NULL, measure_on_uring, NULL));
	OK(pthread_join(thread, NULL));
	OK(ntsync_io_init(64, false));
	print_row("read 4 KiB, overlapped, on epoll", cost_of_overlapped_read(file), round_trip);
	print_row("overlapped receive and the send to it, on epoll", cost_of(receive_overlapped),
		  round_trip);
	return has_missed;
}
