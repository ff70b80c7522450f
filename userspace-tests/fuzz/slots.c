// SPDX-License-Identifier: GPL-2.0
/* The fds that the calls are aimed at, and what happens to them meanwhile. */
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>

#include "fuzz.h"
#include "process.h"

static int slot_fd(enum kind kind, int index)
{
	return FIRST_SLOT_FD + kind * SLOTS_PER_KIND + index;
}

int slot_of_kind(struct random *random, enum kind kind)
{
	return slot_fd(kind, random_below(random, SLOTS_PER_KIND));
}

static void move_fd(int from, int to)
{
	MUST_SYS(dup2(from, to));
	close(from);
}

void put_in_slot(struct random *random, enum kind kind, int fd)
{
	move_fd(fd, slot_of_kind(random, kind));
}

static int open_other_file(struct random *random)
{
	struct epoll_event readable = { .events = EPOLLIN };
	int fds[2];

	switch (random_below(random, 3)) {
	case 0:
		return or_errno(open("/dev/null", O_RDONLY));
	case 1:
		/* It has hung up. */
		MUST_SYS(pipe(fds));
		close(fds[1]);
		return fds[0];
	default:
		/* It is woken from inside another file's wake-up, unless that slot is closed. */
		fds[0] = MUST_SYS(epoll_create1(0));
		epoll_ctl(fds[0], EPOLL_CTL_ADD, slot_of_kind(random, EVENTFD), &readable);
		return fds[0];
	}
}

static int open_kind(struct random *random, enum kind kind)
{
	switch (kind) {
	case SEMAPHORE:
		return nt_create_sem(MAIN_DEVICE_FD, 0, 4);
	case MUTEX:
		return nt_create_mutex(MAIN_DEVICE_FD, 0, 0);
	case EVENT:
		return nt_create_event(MAIN_DEVICE_FD, random_percent(random, 30), false);
	case CHANNEL:
		return nt_create_channel(MAIN_DEVICE_FD, random_between(random, 1, 4));
	case EVENTFD:
		return or_errno(eventfd(0, EFD_NONBLOCK));
	case OTHER_FILE:
		return open_other_file(random);
	default:
		return nt_open();
	}
}

void fill_slots(struct random *random)
{
	move_fd(MUST(nt_open()), MAIN_DEVICE_FD);
	move_fd(MUST(nt_create_sem(MAIN_DEVICE_FD, 0, UINT32_MAX)), LEDGER_FD);
	for (int kind = 0; kind < KINDS; kind++)
		for (int i = 0; i < SLOTS_PER_KIND; i++)
			move_fd(MUST(open_kind(random, kind)), slot_fd(kind, i));
}

static void read_fdinfo(int fd)
{
	char path[48], text[1024];

	snprintf(path, sizeof(path), "/proc/self/fdinfo/%d", fd);
	read_file(path, text, sizeof(text));
}

/* The slot may be closed, so errors mean nothing here. */
void disturb_slots(struct random *random)
{
	enum { CLOSE, REFILL, INSPECT, RING, DRAIN };
	static const unsigned int weights[] = {
		[CLOSE] = 1, [REFILL] = 6, [INSPECT] = 1, [RING] = 2, [DRAIN] = 4,
	};
	enum kind kind = random_below(random, KINDS);
	eventfd_t count;

	switch (random_weighted(random, weights, ARRAY_SIZE(weights))) {
	case CLOSE:
		close(slot_of_kind(random, kind));
		break;
	case REFILL:
		put_in_slot(random, kind, MUST(open_kind(random, kind)));
		break;
	case INSPECT:
		read_fdinfo(slot_of_kind(random, kind));
		break;
	case RING:
		eventfd_write(slot_of_kind(random, EVENTFD), 1);
		break;
	default:
		eventfd_read(slot_of_kind(random, EVENTFD), &count);
	}
}
