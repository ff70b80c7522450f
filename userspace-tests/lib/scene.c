// SPDX-License-Identifier: GPL-2.0
#include "scene.h"

static struct worker *hog;
static atomic_bool hog_wanted;

struct worker *worker_after_at(struct place at, int prio, struct step step)
{
	struct worker *worker = worker_thread(prio);

	must_at(at, "the new worker's step", worker_try_at(at, worker, step));
	return worker;
}

struct worker *worker_blocked_at(struct place at, int prio, struct step step)
{
	struct worker *worker = worker_thread(prio);

	worker_block_at(at, worker, step);
	return worker;
}

int64_t perform(struct step step)
{
	struct worker self = { .tid = gettid() };

	step.owner = step.owner ?: MY_ID;
	return step.run(&self, &step);
}

int64_t try_take(int object)
{
	return nt_wait_one(device, object, MY_ID, NT_POLL);
}

struct ntsync_channel_recv2_args take_request_at(struct place at, int channel)
{
	struct ntsync_channel_recv2_args request;

	check_equal_at(at, "receiving a request", nt_try_receive(channel, &request), 0);
	return request;
}

void serve_at(struct place at, int channel, struct worker *sender)
{
	struct ntsync_channel_recv2_args request = take_request_at(at, channel);

	check_equal_at(at, "the sender of the first request", request.sender_tid, sender->tid);
	check_equal_at(at, "the reply", nt_reply(channel, request.entry_id), 0);
	check_equal_at(at, "the send", worker_finish_at(at, sender), 0);
}

bool is_empty(int channel)
{
	struct ntsync_channel_recv2_args request;

	return nt_try_receive(channel, &request) == -EAGAIN;
}

int new_open_gate(void)
{
	return MUST(nt_create_event(device, true, true));
}

int new_eventfd(unsigned int count)
{
	return MUST_SYS(eventfd(count, EFD_NONBLOCK));
}

void shift_wall_clock(int seconds)
{
	struct timespec time;

	MUST_SYS(clock_gettime(CLOCK_REALTIME, &time));
	time.tv_sec += seconds;
	MUST_SYS(clock_settime(CLOCK_REALTIME, &time));
}

int64_t time_out(struct worker *worker)
{
	int64_t result;

	shift_wall_clock(WALL_DEADLINE_SECONDS);
	result = FINISH(worker);
	shift_wall_clock(-WALL_DEADLINE_SECONDS);
	return result;
}

static int64_t spin(void *unused)
{
	(void)unused;
	while (hog_wanted)
		;
	return 0;
}

void hog_start(void)
{
	hog = hog ?: worker_thread(HOG_PRIO);
	hog_wanted = true;
	START(hog, step_call(spin, NULL));
}

void hog_stop(void)
{
	hog_wanted = false;
	FINISH(hog);
}
