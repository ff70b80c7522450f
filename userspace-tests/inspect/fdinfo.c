// SPDX-License-Identifier: GPL-2.0
/* What /proc/PID/fdinfo says of an object or a device. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "namespaces.h"
#include "scene.h"

#define LIST_LIMIT 1024

/* The result lasts until the next call. */
static const char *fdinfo_of(int fd)
{
	static char text[256 * 1024];
	char path[32];

	snprintf(path, sizeof(path), "/proc/self/fdinfo/%d", fd);
	MUST(read_file(path, text, sizeof(text)));
	return text;
}

/* Checks that the given lines are there, whole and next to each other. */
#define CHECK_SHOWS(fd, ...) check_shows_at(HERE, fd, __VA_ARGS__)

__attribute__((format(printf, 3, 4)))
static void check_shows_at(struct place at, int fd, const char *format, ...)
{
	const char *text = fdinfo_of(fd);
	char lines[512] = "\n";
	va_list args;

	va_start(args, format);
	vsnprintf(lines + 1, sizeof(lines) - 2, format, args);
	va_end(args);
	if (!strstr(text, strcat(lines, "\n")))
		fail_at(at, "these lines:%sare not in:\n%.2000s", lines, text);
}

static int count_lines(int fd, const char *key)
{
	int count = 0;

	for (const char *rest = fdinfo_of(fd); (rest = strstr(rest, key)); rest++)
		count++;
	return count;
}

#define WAITER "ntsync-waiter:\ttid=%d prio=%d boost=%d mode=%s"
#define REQUEST "ntsync-request:\ttid=%d prio=%d receiver-tid=%d receiver-boost=%d"

TEST(fdinfo_of_a_semaphore)
{
	int sem = MUST(nt_create_sem(device, 3, UINT32_MAX));

	CHECK_SHOWS(sem, "ntsync-kind:\tsemaphore");
	CHECK_SHOWS(sem, "ntsync-count:\t3");
	CHECK_SHOWS(sem, "ntsync-max:\t4294967295");
	CHECK_SHOWS(sem, "ntsync-waiters:\t0");
	CHECK_EQ(nt_sem_count(sem), 3);
}

TEST(fdinfo_of_an_event)
{
	int event = new_auto_event();

	CHECK_SHOWS(new_manual_event(), "ntsync-manual:\t1");
	CHECK_SHOWS(event, "ntsync-kind:\tevent");
	CHECK_SHOWS(event, "ntsync-manual:\t0");
	CHECK_SHOWS(event, "ntsync-signaled:\t0");
	MUST(nt_set_pi(event, 45));
	CHECK_SHOWS(event, "ntsync-signaled:\t1");
	CHECK_SHOWS(event, "ntsync-staged-prio:\t45");
	MUST(nt_reset(event));
	CHECK_SHOWS(event, "ntsync-staged-prio:\t0");
}

TEST(fdinfo_of_a_mutex)
{
	int mutex = MUST(nt_create_mutex(device, 7, 1)), other = new_mutex();
	struct worker *owner;

	CHECK_SHOWS(mutex, "ntsync-kind:\tmutex");
	CHECK_SHOWS(mutex, "ntsync-owner:\t7");
	CHECK_SHOWS(mutex, "ntsync-owner-tid:\t0");
	CHECK_SHOWS(mutex, "ntsync-abandoned:\t0");

	owner = AFTER(10, as_owner(step_wait_all(mutex, other), 7));
	CHECK_SHOWS(mutex, "ntsync-count:\t2");
	CHECK_SHOWS(mutex, "ntsync-owner-tid:\t%d", owner->tid);
	CHECK_SHOWS(mutex, "ntsync-owner-boost:\t0");
	BLOCKED(60, step_wait(other));
	CHECK_SHOWS(mutex, "ntsync-owner-boost:\t60");

	MUST(nt_kill(mutex, 7));
	CHECK_SHOWS(mutex, "ntsync-abandoned:\t1");
	CHECK_SHOWS(mutex, "ntsync-owner:\t0");
	CHECK_SHOWS(mutex, "ntsync-owner-tid:\t0");

	worker_end(HOLDING(0, mutex = new_mutex()));
	CHECK_SHOWS(mutex, "ntsync-owner-tid:\t0");
}

TEST(fdinfo_of_a_channel)
{
	int channel = MUST(nt_create_channel(device, 9));
	struct worker *served = BLOCKED(0, step_send(channel, 20));
	struct worker *receiver = AFTER(0, step_receive(channel));
	struct worker *pending = BLOCKED(0, step_send(channel, 60));

	BLOCKED(0, step_send(channel, 0));
	for (int tid = 1; tid <= 3; tid++)
		MUST(nt_register(channel, tid, 0xabcdef));
	CHECK_SHOWS(channel, "ntsync-kind:\tchannel");
	CHECK_SHOWS(channel, "ntsync-max-depth:\t9");
	CHECK_SHOWS(channel, "ntsync-pending:\t2");
	CHECK_SHOWS(channel, "ntsync-in-hand:\t1");
	CHECK_SHOWS(channel, "ntsync-registered:\t3");
	CHECK_SHOWS(channel, REQUEST, served->tid, 20, receiver->tid, 60);
	CHECK_SHOWS(channel, REQUEST, pending->tid, 60, 0, 0);
	CHECK_EQ(count_lines(channel, "ntsync-request:"), 3);
}

TEST(fdinfo_lists_waiters_in_serving_order)
{
	int event = new_auto_event(), mutex = new_mutex(), channel = new_channel();
	struct worker *any = BLOCKED(0, step_wait(event)), *all = BLOCKED(30, step_wait_all(event));
	struct worker *alert = BLOCKED(30, with_alert(step_wait(new_sem(0)), event));
	struct worker *boosted = HOLDING(10, mutex), *receiver = BLOCKED(5, step_receive(channel));

	BLOCK(boosted, step_aggregate(event));
	BLOCKED(70, step_wait(mutex));
	CHECK_SHOWS(event, "ntsync-waiters:\t4\n" WAITER "\n" WAITER "\n" WAITER "\n" WAITER,
		    boosted->tid, 70, 70, "aggregate", all->tid, 30, 0, "all",
		    alert->tid, 30, 0, "alert", any->tid, 0, 0, "any");
	CHECK_SHOWS(channel, "ntsync-waiters:\t1\n" WAITER, receiver->tid, 5, 0, "receive");

	interrupt(all);
	MUST(nt_set(event));
	CHECK_EQ(FINISH(boosted), 0);
	CHECK_SHOWS(event, "ntsync-waiters:\t2");
	CHECK_EQ(count_lines(event, "ntsync-waiter:"), 2);
}

static char *id_of(int fd)
{
	const char *line = strstr(fdinfo_of(fd), "\nntsync-id:\t");

	CHECK(line);
	return strndup(line + 1, strcspn(line + 1, "\n"));
}

TEST(fdinfo_id_is_equal_only_for_the_same_object)
{
	int sem = new_sem(0);
	const char *id = id_of(sem);

	CHECK(!strcmp(id, id_of(dup(sem))));
	CHECK(strcmp(id, id_of(new_sem(0))));
	CHECK(strcmp(id, id_of(MUST(nt_create_sem(MUST(nt_open()), 0, 1)))));
	/* A kernel address would start like this. */
	CHECK(!strstr(id, "\tffff") && !strstr(id, "\t0xffff") && !strstr(id, "\t1844"));
}

static int mutex_outside, mutex_inside, channel_outside;

static void look_from_inside(void)
{
	struct worker *waiter = BLOCKED(40, step_wait(mutex_outside));

	CHECK_SHOWS(mutex_outside, "ntsync-owner-tid:\t0");
	CHECK_SHOWS(mutex_outside, WAITER "\n" WAITER, 0, 60, 0, "any", waiter->tid, 40, 0, "any");
	CHECK_SHOWS(channel_outside, REQUEST, 0, 20, 0, 0);
	CHECK_EQ(try_take(mutex_inside), 0);
	CHECK_SHOWS(mutex_inside, "ntsync-owner-tid:\t1");
	CHECK_EQ(nt_send(channel_outside, 30, 0), 0);
}

static int64_t enter_and_look(void *unused)
{
	(void)unused;
	in_pid_namespace(look_from_inside);
	return 0;
}

TEST(fdinfo_gives_tids_as_the_readers_namespace_sees_them)
{
	struct worker *gateway;
	char path[32];
	pid_t inside;

	mutex_outside = new_mutex();
	mutex_inside = new_mutex();
	channel_outside = new_channel();
	gateway = worker_process(0);
	HOLDING(0, mutex_outside);
	BLOCKED(60, step_wait(mutex_outside));
	BLOCKED(0, step_send(channel_outside, 20));
	START(gateway, step_call(enter_and_look, NULL));
	EVENTUALLY_EQ(count_lines(channel_outside, "ntsync-request:"), 2);

	snprintf(path, sizeof(path), "/proc/self/fdinfo/%d", mutex_inside);
	inside = number_in_file(path, "ntsync-owner-tid:");
	snprintf(path, sizeof(path), "/proc/%d/status", inside);
	CHECK_EQ(number_in_file(path, "PPid:"), gateway->tid);
	CHECK_SHOWS(channel_outside, REQUEST, inside, 30, 0, 0);
	MUST(nt_reply(channel_outside, TAKE_REQUEST(channel_outside).entry_id));
	CHECK_EQ(FINISH(gateway), 0);
}

LONG_TEST(big_fdinfo_lists_stop_at_1024_and_counts_do_not, 600)
{
	enum { CROWD = LIST_LIMIT + 6 };
	static struct worker *crowd[CROWD];
	int event = new_manual_event(), channel = new_channel();

	for (int i = 0; i < CROWD; i++)
		crowd[i] = BLOCKED(0, step_wait(event));
	CHECK_SHOWS(event, "ntsync-waiters:\t%d", CROWD);
	CHECK_EQ(count_lines(event, "ntsync-waiter:"), LIST_LIMIT);

	MUST(nt_set(event));
	for (int i = 0; i < CROWD; i++) {
		CHECK_EQ(FINISH(crowd[i]), 0);
		BLOCK(crowd[i], step_send(channel, 0));
		TAKE_REQUEST(channel);
	}
	CHECK_SHOWS(channel, "ntsync-in-hand:\t%d", CROWD);
	CHECK_EQ(count_lines(channel, "ntsync-request:"), LIST_LIMIT);
}

#define BUSY_SENDERS 16

static int64_t send_for_ever(void *channel)
{
	for (;;)
		MUST(nt_send(*(int *)channel, 0, 0));
	return 0;
}

/* Again and again, answers the oldest request in hand and receives a newer one. */
static int64_t keep_requests_in_hand(void *channel)
{
	struct ntsync_channel_recv2_args held[BUSY_SENDERS - 1];

	for (int i = 0; i < 300; i++) {
		struct ntsync_channel_recv2_args *request = &held[i % (BUSY_SENDERS - 1)];

		if (i >= BUSY_SENDERS - 1)
			MUST(nt_reply(*(int *)channel, request->entry_id));
		MUST(nt_receive(*(int *)channel, request));
		sleep_ns(MSEC);
	}
	return 0;
}

TEST(fdinfo_does_not_follow_requests_that_arrive_while_it_is_read)
{
	static int channel;
	const char *key = "ntsync-in-hand:\t";
	struct worker *receiver = worker_thread(60);

	channel = MUST(nt_create_channel(device, BUSY_SENDERS));
	for (int i = 0; i < BUSY_SENDERS; i++)
		START(worker_thread(50), step_call(send_for_ever, &channel));
	START(receiver, step_call(keep_requests_in_hand, &channel));
	set_prio(0, 0);
	do {
		const char *field = strstr(fdinfo_of(channel), key);

		CHECK(field && atoi(field + strlen(key)) < BUSY_SENDERS);
	} while (worker_is_busy(receiver));
	CHECK_EQ(FINISH(receiver), 0);
}

/* The number after `key` in the device's line for this thread. */
static int64_t figure_of(const struct worker *worker, const char *key, int base)
{
	char start[48];
	const char *line, *found;

	snprintf(start, sizeof(start), "ntsync-thread:\ttid=%d ", worker->tid);
	line = strstr(fdinfo_of(device), start);
	CHECK(line);
	found = strstr(line, key);
	CHECK(found && found < strchr(line, '\n'));
	return strtoull(found + strlen(key), NULL, base);
}

TEST(fdinfo_of_a_device_lists_its_threads)
{
	int sem = new_sem(0), other_device = MUST(nt_open());
	struct worker *named = worker_thread(10), *waiter = worker_thread(60);

	BLOCKED(0, on_device(step_wait(MUST(nt_create_sem(other_device, 0, 1))), other_device));
	BLOCK(named, as_owner(step_wait(new_sem(0)), OTHER_ID));
	CHECK_SHOWS(device, "ntsync-kind:\tdevice");
	BLOCK(waiter, naming(step_wait(sem), named->tid));
	CHECK_EQ(count_lines(device, "ntsync-thread:"), 2);
	CHECK_EQ(figure_of(named, " pid=", 10), getpid());
	CHECK_EQ(figure_of(named, " owner=", 16), OTHER_ID);
	CHECK_EQ(figure_of(named, " own-prio=", 10), 10);
	CHECK_EQ(figure_of(named, " boost=", 10), 60);
	CHECK_EQ(figure_of(named, " boosts=", 10), 1);
	CHECK_EQ(figure_of(waiter, " waits-for=", 10), named->tid);

	MUST(nt_release(sem, 1));
	CHECK_EQ(FINISH(waiter), 0);
	CHECK_EQ(figure_of(waiter, " waits=", 10), 1);
	CHECK_EQ(figure_of(waiter, " waits-for=", 10), 0);
	CHECK_EQ(figure_of(waiter, " longest-for=", 10), gettid());
	CHECK(figure_of(waiter, " longest-ns=", 10) > 0);
}

TEST(fdinfo_of_a_device_counts_polls_once_it_has_been_read)
{
	int sem = new_sem(0);
	struct worker *poller = worker_thread(0);

	TRY(poller, as_poll(step_wait(sem)));
	CHECK_EQ(count_lines(device, "ntsync-thread:"), 0);
	TRY(poller, as_poll(step_wait(sem)));
	CHECK_EQ(figure_of(poller, " polls=", 10), 1);
	CHECK_SHOWS(sem, "ntsync-id:\t%016llx", (unsigned long long)figure_of(poller, " polled=", 16));
}
