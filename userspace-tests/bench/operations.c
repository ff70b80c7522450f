// SPDX-License-Identifier: GPL-2.0
/* The cost of each basic operation, in instructions. */
#include <poll.h>
#include <sys/eventfd.h>

#include "operations.h"

#define CROWD_PRIO 70

#define BYSTANDER_CROWD 1000
#define BYSTANDER_SLEEPS 2000
#define BYSTANDER_SLEEP (100 * USEC)

#define CLIENT_PRIO 1
#define SERVER_PRIO 2
#define REQUEST_PRIO 60

static inline void empty_ioctl(const int *null)
{
	CHECK(nt_ioctl(*null, NTSYNC_IOC_EVENT_SET, NULL) == -ENOTTY);
}

static void without_blocking(int unused __attribute__((unused)))
{
	const int null = MUST_SYS(open("/dev/null", O_RDONLY));
	const int event = new_auto_event(), manual = new_manual_event();
	const int sem = new_sem(0), mutex = new_mutex();
	int events[NTSYNC_MAX_WAIT_COUNT];

	report(cost_of(empty_ioctl, &null), "empty_ioctl");
	report(cost_of(set_first, &manual), "event_set");
	report(cost_of(set_and_wait, &event), "event_set_wait");
	report(cost_of(release_and_wait, &sem), "sem_release_wait");
	report(cost_of(lock_and_unlock, &mutex), "mutex_lock_unlock");
	report(cost_of(poll_in_vain, &event), "poll_miss");

	for (int i = 0; i < NTSYNC_MAX_WAIT_COUNT; i++)
		events[i] = new_manual_event();
	set_event(events[NTSYNC_MAX_WAIT_COUNT - 1]);
	report(cost_of(wait_for_last, events), "wait_any_64");
	for (int i = 0; i < WAIT_ALL_COUNT; i++)
		set_event(events[i]);
	report(cost_of(wait_for_all, events), "wait_all_8");

	report(cost_of(create_and_close, &device), "create_close");
}

static void ping_pong(int partner_prio)
{
	int events[] = { [PING] = new_auto_event(), [PONG] = new_auto_event() };

	spawn(partner_prio, echo, events);
	report(cost_of(ping, events), "ping_pong");
}

/* Wine's deadlines and alerts. A poll has a deadline that has just passed. */
static uint64_t deadline;
static struct ntsync_wait_args alertable;

static inline void poll_as_wine(const int *event)
{
	CHECK(nt_wait_one(device, *event, SCENE_OWNER, deadline) == -ETIMEDOUT);
}

static inline void set_and_wait_alertably(const int *event)
{
	set_event(*event);
	CHECK(nt_ioctl(device, NTSYNC_IOC_WAIT_ANY, &alertable) == 0);
}

static inline void ping_with_a_deadline(const int *events)
{
	set_event(events[PING]);
	CHECK(nt_wait_one(device, events[PONG], SCENE_OWNER, deadline) == 0);
}

static void as_wine(int unused __attribute__((unused)))
{
	int events[] = { [PING] = new_auto_event(), [PONG] = new_auto_event() };
	const int event = new_auto_event(), mutex = new_mutex();

	spawn(0, echo, events);
	set_prio(0, 0);
	deadline = now_ns();
	report(cost_of(poll_as_wine, &event), "wine_poll_miss");
	report(cost_of(set_and_wait, &event), "wine_event_set_wait");
	alertable = nt_wait_args(&event, 1, SCENE_OWNER, NT_FOREVER);
	alertable.alert = new_manual_event();
	report(cost_of(set_and_wait_alertably, &event), "wine_alertable");
	report(cost_of(lock_and_unlock, &mutex), "wine_mutex_lock_unlock");
	deadline += 3600 * SEC;
	report(cost_of(ping_with_a_deadline, events), "wine_ping_pong");
}

static void wake_one_of(int waiters)
{
	int sem = new_sem(0);

	for (int i = 0; i < waiters; i++)
		spawn(CROWD_PRIO, take_forever, &sem);
	report(cost_of(release_first, &sem), "wake_one_of_%d", waiters);
}

enum { MUTEX, HELD };

/* Setting the event lets the measuring thread preempt this one, which still holds the mutex. */
static _Noreturn int64_t hold_briefly(void *data)
{
	const int *objects = data;
	const uint32_t self = gettid();

	for (;;) {
		take(objects[MUTEX], self);
		set_event(objects[HELD]);
		unlock(objects[MUTEX], self);
	}
}

static inline void contend(const int *objects)
{
	take(objects[HELD], SCENE_OWNER);
	lock_and_unlock(&objects[MUTEX]);
}

uint64_t contended_mutex_cost(void)
{
	static int objects[2];

	objects[MUTEX] = new_mutex();
	objects[HELD] = new_auto_event();
	spawn(1, hold_briefly, objects);
	return cost_of(contend, objects);
}

static void contended_mutex(int unused __attribute__((unused)))
{
	report(contended_mutex_cost(), "mutex_contended_rt");
}

static int64_t worst_oversleep(void *unused __attribute__((unused)))
{
	uint64_t worst = 0;

	for (int i = 0; i < BYSTANDER_SLEEPS; i++) {
		const uint64_t due = now_ns() + BYSTANDER_SLEEP;
		const struct timespec alarm = { .tv_sec = due / SEC, .tv_nsec = due % SEC };
		uint64_t delay;

		CHECK(clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &alarm, NULL) == 0);
		delay = now_ns() - due;
		if (delay > worst)
			worst = delay;
	}
	return worst;
}

static void bystander(int waiters)
{
	int event = new_manual_event();
	struct worker *sleeper;

	for (int i = 0; i < waiters; i++)
		spawn(CROWD_PRIO, take_forever, &event);
	/* The scheduler lets a starved ordinary thread preempt even FIFO 99, so leave none. */
	sleep_ns(SEC);
	sleeper = spawn(99, worst_oversleep, NULL);
	/* Above the crowd, one pulse wakes all of it; below, all of it queues again. */
	while (worker_is_busy(sleeper)) {
		set_prio(0, CROWD_PRIO + 1);
		MUST(nt_pulse(event));
		set_prio(0, SCENE_PRIO);
	}
	report(FINISH(sleeper), "bystander_delay");
}

static _Noreturn int64_t serve(void *data)
{
	const int channel = *(int *)data;
	struct ntsync_channel_recv2_args request;

	for (;;) {
		CHECK(nt_receive(channel, &request) == 0);
		CHECK(nt_reply(channel, request.entry_id) == 0);
	}
}

/* The loop of wineserver's dispatcher, whose other sources are its ring and its shutdown. */
static _Noreturn int64_t dispatch(void *data)
{
	const int channel = *(int *)data;
	const struct ntsync_aggregate_source sources[] = {
		nt_object_source(channel),
		nt_fd_source(MUST_SYS(eventfd(0, 0)), POLLIN),
		nt_fd_source(MUST_SYS(eventfd(0, 0)), POLLIN),
	};
	struct ntsync_aggregate_wait_args wait =
		nt_aggregate_args(sources, ARRAY_SIZE(sources), gettid(), NT_FOREVER);
	struct ntsync_channel_recv2_args request;

	for (;;) {
		CHECK(nt_aggregate(device, &wait) == 0);
		CHECK(nt_receive(channel, &request) == 0);
		do
			CHECK(nt_reply(channel, request.entry_id) == 0);
		while (nt_try_receive(channel, &request) == 0);
	}
}

static inline void send_plain(const int *channel)
{
	CHECK(nt_send(*channel, 0, 0) == 0);
}

static inline void send_real_time(const int *channel)
{
	CHECK(nt_send(*channel, REQUEST_PRIO, 0) == 0);
}

/*
 * The servers outrank the client, so each request finds its server asleep. As in the scene that
 * the targets were set on, the client owns a mutex that a thread of its own priority waits for.
 */
static void channels(int depth)
{
	int served = MUST(nt_create_channel(device, depth));
	int dispatched = MUST(nt_create_channel(device, depth));
	const int mutex = new_mutex();

	take(mutex, SCENE_OWNER);
	BLOCK(worker_thread(CLIENT_PRIO), step_wait(mutex));
	set_prio(0, CLIENT_PRIO);
	spawn(SERVER_PRIO, serve, &served);
	spawn(SERVER_PRIO, dispatch, &dispatched);
	report(cost_of(send_plain, &served), "channel_plain");
	report(cost_of(send_real_time, &served), "channel_rt");
	report(cost_of(send_real_time, &dispatched), "dispatcher_rt");
}

void bench_operations(void)
{
	run_scene(without_blocking, 0);
	run_scene(ping_pong, SCENE_PRIO);
	run_scene(as_wine, 0);
	for (int waiters = 10; waiters <= 1000; waiters *= 10)
		run_scene(wake_one_of, waiters);
	run_scene(contended_mutex, 0);
	if (has_extensions())
		run_scene(channels, 8);
	run_scene(bystander, BYSTANDER_CROWD);
}
