// SPDX-License-Identifier: GPL-2.0
/* Requests: each is seen once if its send succeeds, and never if it fails. */
#include "soak.h"

/* The two offsets of a request carry these. */
union contents {
	struct {
		uint32_t client, number;
	};
	uint64_t payload;
};

void send_request(struct party *self)
{
	struct device *on = &devices[random_below(&self->random, DEVICES)];
	union contents contents = { .client = self - parties, .number = ++self->sent };
	struct ntsync_channel_send_args args = { .policy = SCHED_FIFO, .payload_off = contents.payload };
	int result;

	args.reply_off = args.prio = some_prio(&self->random);
	result = COUNTED(nt_ioctl(on->channel, NTSYNC_IOC_CHANNEL_SEND_PI, &args));
	if (result == -EINTR || result == -EAGAIN) {
		CHECK(self->seen != self->sent);
		totals->interruptions += result == -EINTR;
		return;
	}
	CHECK_EQ(result, 0);
	CHECK_EQ(self->answered, self->sent);
	totals->requests++;
}

void change_token(struct party *self)
{
	int index = random_below(&self->random, DEVICES), channel = devices[index].channel;
	uint64_t token = random_percent(&self->random, 70) ? random_next(&self->random) : 0;

	self->tokens[index] = token;
	MUST(COUNTED(token ? nt_register(channel, self->tid, token) : nt_deregister(channel, self->tid)));
}

static void answer(struct party *self, int on, const struct ntsync_channel_recv2_args *request)
{
	union contents contents = { .payload = request->payload_off };
	int boost_prio = request->reply_off;
	struct party *client;

	CHECK_RANGE(contents.client, 0, CLIENTS - 1);
	client = &parties[contents.client];
	CHECK_EQ(contents.number, client->sent);
	CHECK(atomic_exchange(&client->seen, contents.number) != contents.number);
	CHECK_EQ(request->sender_tid, client->tid);
	CHECK(request->thread_token == client->tokens[on]);
	CHECK_RANGE(request->prio, boost_prio, MAX_PARTY_PRIO);

	/* The lock may be the client's own, which makes a cycle until the wait times out. */
	if (random_percent(&self->random, 30)) {
		wait_for_something(self, false);
		let_go_of_all(self);
	}
	if (boost_prio)
		CHECK_RANGE(prio_of(0), boost_prio, MAX_PARTY_PRIO);
	client->answered = contents.number;
	MUST(COUNTED(nt_reply(devices[on].channel, request->entry_id)));
}

static void receive_one(struct party *self, int on)
{
	struct ntsync_channel_recv2_args request;
	int result = COUNTED(nt_receive(devices[on].channel, &request));

	if (result == -EINTR)
		return;
	MUST(result);
	answer(self, on, &request);
}

static void dispatch_a_burst(struct party *self, int on)
{
	struct ntsync_aggregate_source source = nt_object_source(devices[on].channel);
	struct ntsync_aggregate_wait_args args = nt_aggregate_args(&source, 1, 0, NT_FOREVER);
	struct ntsync_channel_recv2_args request;
	int result = COUNTED(nt_aggregate(devices[on].fd, &args));

	if (result == -EINTR)
		return;
	MUST(result);
	while (!(result = COUNTED(nt_try_receive(devices[on].channel, &request))))
		answer(self, on, &request);
	CHECK_EQ(result, -EAGAIN);
}

/* The first channel has two servers, the second one. Each changes its manner at random. */
void serve_requests(struct party *self, int server)
{
	for (;;) {
		if (random_percent(&self->random, 50))
			receive_one(self, server % DEVICES);
		else
			dispatch_a_burst(self, server % DEVICES);
	}
}
