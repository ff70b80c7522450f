// SPDX-License-Identifier: GPL-2.0
/* Files as sources of an aggregate wait. */
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/timerfd.h>

#include "ring.h"
#include "scene.h"

static struct ntsync_aggregate_source sources[NTSYNC_AGG_MAX];

/* Watches the fd as source 1. */
static struct step step_watch(int fd, uint32_t events)
{
	sources[0] = nt_object_source(new_sem(0));
	sources[1] = nt_fd_source(fd, events);
	return step_aggregate_sources(sources, 2);
}

static void check_fired(struct worker *waiter, uint32_t events)
{
	CHECK_EQ(FINISH(waiter), 1);
	CHECK_EQ(waiter->fired_events, events);
}

static void check_fires_at_once(int fd, uint32_t events, uint32_t fired)
{
	check_fired(AFTER(0, as_poll(step_watch(fd, events))), fired);
}

TEST(fd_fires_on_its_events_and_is_not_read)
{
	int eventfd = new_eventfd(0);
	struct worker *waiter = BLOCKED(0, step_watch(eventfd, POLLIN));

	MUST_SYS(eventfd_write(eventfd, 1));
	check_fired(waiter, POLLIN);
	check_fires_at_once(eventfd, POLLIN, POLLIN);
	check_fires_at_once(eventfd, POLLOUT, POLLOUT);
	check_fires_at_once(eventfd, POLLIN | POLLOUT | POLLPRI, POLLIN | POLLOUT);
}

TEST(fd_does_not_fire_on_other_events)
{
	int ends[2];
	struct worker *waiter;

	MUST_SYS(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
	waiter = BLOCKED(0, step_watch(ends[0], POLLRDHUP));
	CHECK_EQ(write(ends[1], "x", 1), 1);
	CHECK_BLOCKED(waiter);
	MUST_SYS(shutdown(ends[1], SHUT_WR));
	check_fired(waiter, POLLRDHUP);
}

static void check_fires_when_the_other_end_closes(int end, uint32_t events, uint32_t fired)
{
	struct worker *waiter;
	int ends[2];

	MUST_SYS(pipe(ends));
	waiter = BLOCKED(0, step_watch(ends[end], events));
	MUST_SYS(close(ends[!end]));
	check_fired(waiter, fired);
	check_fires_at_once(ends[end], events, fired);
}

TEST(fd_fires_on_hang_up_and_error_unasked)
{
	check_fires_when_the_other_end_closes(0, POLLIN, POLLHUP);
	check_fires_when_the_other_end_closes(0, 0, POLLHUP);
	check_fires_when_the_other_end_closes(1, POLLIN, POLLERR);
	check_fires_when_the_other_end_closes(1, 0, POLLERR);
}

TEST(fd_that_cannot_be_polled_is_always_ready)
{
	int file = MUST_SYS(memfd_create("plain", 0));

	check_fires_at_once(file, POLLIN | POLLOUT, POLLIN | POLLOUT);
	CHECK_EQ(perform(as_poll(step_watch(file, POLLPRI))), -ETIMEDOUT);
}

TEST(fd_may_be_a_timer_an_epoll_or_a_ring)
{
	struct itimerspec at_once = { .it_value.tv_nsec = 1 };
	int timer = MUST_SYS(timerfd_create(CLOCK_MONOTONIC, 0));
	int epoll = MUST_SYS(epoll_create1(0)), eventfd = new_eventfd(0);
	struct ring *ring = ring_new();
	struct worker *waiter = BLOCKED(0, step_watch(timer, POLLIN));

	MUST_SYS(timerfd_settime(timer, 0, &at_once, NULL));
	check_fired(waiter, POLLIN);

	MUST_SYS(epoll_ctl(epoll, EPOLL_CTL_ADD, eventfd,
			   &(struct epoll_event){ .events = EPOLLIN }));
	BLOCK(waiter, step_watch(epoll, POLLIN));
	MUST_SYS(eventfd_write(eventfd, 1));
	check_fired(waiter, POLLIN);

	RUN(waiter, step_call(ring_submit_read, ring));
	BLOCK(waiter, step_watch(ring->fd, POLLIN));
	ring_feed(ring);
	check_fired(waiter, POLLIN);
}

TEST(fd_with_two_wait_queues_fires_in_the_last_of_64_places)
{
	int ends[2];
	struct worker *waiter;

	/* A pipe that is open both ways puts a poller on two queues. */
	for (int i = 0; i < NTSYNC_AGG_MAX; i++) {
		char path[32];

		MUST_SYS(pipe(ends));
		snprintf(path, sizeof(path), "/proc/self/fd/%d", ends[0]);
		sources[i] = nt_fd_source(MUST_SYS(open(path, O_RDWR)), POLLIN);
	}
	waiter = BLOCKED(0, step_aggregate_sources(sources, NTSYNC_AGG_MAX));
	CHECK_EQ(write(ends[1], "x", 1), 1);
	CHECK_EQ(FINISH(waiter), NTSYNC_AGG_MAX - 1);
}

TEST(fd_loses_to_objects_and_to_lower_fds)
{
	int ready = new_eventfd(1), channel = new_channel();
	struct worker *sender = BLOCKED(0, step_send(channel, 0)), *waiter = worker_thread(0);
	struct step wait = step_aggregate_sources(sources, 5);

	sources[0] = nt_fd_source(ready, POLLPRI);
	sources[1] = nt_fd_source(ready, POLLIN);
	sources[2] = nt_fd_source(ready, POLLOUT);
	sources[3] = nt_object_source(new_sem(1));
	sources[4] = nt_object_source(channel);
	CHECK_EQ(TRY(waiter, wait), 3);
	CHECK_EQ(waiter->fired_events, 0);
	CHECK_EQ(TRY(waiter, wait), 4);
	SERVE(channel, sender);
	START(waiter, wait);
	check_fired(waiter, POLLIN);
}

TEST(fd_loses_to_an_object_that_becomes_ready_before_the_waiter_runs)
{
	int eventfd = new_eventfd(0);
	struct worker *waiter = BLOCKED(STARVED_PRIO, step_watch(eventfd, POLLIN));

	hog_start();
	MUST_SYS(eventfd_write(eventfd, 1));
	MUST(nt_release(sources[0].fd, 1));
	hog_stop();
	CHECK_EQ(FINISH(waiter), 0);
	CHECK_EQ(waiter->fired_events, 0);
	CHECK_EQ(nt_sem_count(sources[0].fd), 0);
}

TEST(fd_may_be_closed_in_mid_wait)
{
	int eventfd = new_eventfd(0);
	struct worker *waiter = BLOCKED(0, step_watch(eventfd, POLLIN));

	MUST_SYS(close(eventfd));
	CHECK_BLOCKED(waiter);
	MUST(nt_release(sources[0].fd, 1));
	CHECK_EQ(FINISH(waiter), 0);
}

TEST(fd_wait_ends_on_a_signal_or_a_deadline_and_lets_go_of_the_file)
{
	struct worker *waiter;
	int ends[2];
	char byte;

	MUST_SYS(pipe2(ends, O_NONBLOCK));
	waiter = BLOCKED(0, step_watch(ends[1], POLLIN));
	CHECK_EQ(interrupt(waiter), -EINTR);
	BLOCK(waiter, with_wall_deadline(step_watch(ends[1], POLLIN)));
	CHECK_EQ(time_out(waiter), -ETIMEDOUT);
	CHECK_EQ(waiter->index, NTSYNC_AGG_TIMEOUT);
	MUST_SYS(close(ends[1]));
	CHECK_EQ(or_errno(read(ends[0], &byte, 1)), 0);
}

TEST(fd_that_fires_ends_the_boost_of_a_mutex_owner)
{
	int mutex = new_mutex(), eventfd = new_eventfd(0);
	struct worker *owner = HOLDING(0, mutex), *waiter;

	sources[0] = nt_object_source(mutex);
	sources[1] = nt_fd_source(eventfd, POLLIN);
	waiter = BLOCKED(60, step_aggregate_sources(sources, 2));
	CHECK_PRIO(owner, 60);
	MUST_SYS(eventfd_write(eventfd, 1));
	check_fired(waiter, POLLIN);
	CHECK_PRIO(owner, 0);
}
