// SPDX-License-Identifier: GPL-2.0
/* How the cost of each channel call depends on the requests in flight and on the registry. */
#include "bench.h"

#define SAMPLES 1001
#define FEW_SENDERS 10
/* Far above any tid of the guest. */
#define FIRST_INVENTED_TID 1000000

/*
 * Senders have the scene's own priority, so one runs only when the scene yields. That keeps the
 * three calls apart, to be timed one by one. Requests ask for less, and so move nobody.
 */
static _Noreturn int64_t keep_sending(void *data)
{
	const int channel = *(int *)data;
	unsigned int seed = gettid();

	for (;;)
		CHECK(nt_send(channel, 1 + rand_r(&seed) % (SCENE_PRIO - 1), 0) == 0);
}

static pid_t add_sender(int *channel)
{
	const pid_t tid = spawn(SCENE_PRIO, keep_sending, channel)->tid;

	sched_yield();
	return tid;
}

static uint64_t receive_id(int channel)
{
	struct ntsync_channel_recv2_args request;

	CHECK(nt_try_receive(channel, &request) == 0);
	return request.entry_id;
}

struct call_costs {
	uint64_t send, receive, reply;
};

/* Answers a random one of the requests in hand, lets its sender send again, and receives. */
static struct call_costs circulate(int channel, uint64_t *ids, int in_hand)
{
	static uint64_t sends[SAMPLES], receives[SAMPLES], replies[SAMPLES];

	for (int i = 0; i < SAMPLES; i++) {
		uint64_t *id = &ids[random() % in_hand];
		uint64_t start = now_ns(), replied, sent;

		CHECK(nt_reply(channel, *id) == 0);
		replied = now_ns();
		sched_yield();
		sent = now_ns();
		*id = receive_id(channel);
		receives[i] = now_ns() - sent;
		sends[i] = sent - replied;
		replies[i] = replied - start;
	}
	return (struct call_costs){
		.send = median_of(sends, SAMPLES),
		.receive = median_of(receives, SAMPLES),
		.reply = median_of(replies, SAMPLES),
	};
}

/* `size` requests are in hand, and as many are pending. */
void grow_requests(int size)
{
	int channel = new_channel();
	struct call_costs costs;
	uint64_t *ids = calloc(size, sizeof(*ids));

	CHECK(ids);
	for (int i = 0; i < size; i++) {
		add_sender(&channel);
		ids[i] = receive_id(channel);
		add_sender(&channel);
	}
	costs = circulate(channel, ids, size);
	free(ids);
	report(costs.send, "requests.send.%d", size);
	report(costs.receive, "requests.receive.%d", size);
	report(costs.reply, "requests.reply.%d", size);
}

static uint64_t reregister_cost(int channel, const uint32_t *tids, int count)
{
	static uint64_t costs[SAMPLES];

	for (int i = 0; i < SAMPLES; i++) {
		const uint32_t tid = tids[random() % count];
		const uint64_t start = now_ns();

		CHECK(nt_deregister(channel, tid) == 0);
		CHECK(nt_register(channel, tid, tid) == 0);
		costs[i] = now_ns() - start;
	}
	return median_of(costs, SAMPLES);
}

/* The senders are spread evenly among invented tids, which the driver takes on trust. */
void grow_registry(int size)
{
	int channel = new_channel();
	uint32_t *tids = calloc(size, sizeof(*tids));
	uint64_t ids[FEW_SENDERS];

	CHECK(tids);
	for (int i = 0; i < size; i++) {
		tids[i] = i % (size / FEW_SENDERS) ? FIRST_INVENTED_TID + i : add_sender(&channel);
		MUST(nt_register(channel, tids[i], tids[i]));
	}
	for (int i = 0; i < FEW_SENDERS; i++)
		ids[i] = receive_id(channel);
	report(circulate(channel, ids, FEW_SENDERS).receive, "registered_threads.receive.%d", size);
	report(reregister_cost(channel, tids, size), "registered_threads.leave_and_return.%d", size);
	free(tids);
}
