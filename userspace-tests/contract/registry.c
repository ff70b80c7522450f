// SPDX-License-Identifier: GPL-2.0
/* A channel's registry of thread tokens. */
#include "scene.h"

#define REGISTRY_LIMIT 65536

static uint64_t token_of(int channel, struct worker *sender)
{
	struct ntsync_channel_recv2_args request;

	START(sender, step_send(channel, 0));
	MUST(nt_receive(channel, &request));
	MUST(nt_reply(channel, request.entry_id));
	CHECK_EQ(FINISH(sender), 0);
	return request.thread_token;
}

TEST(registry_inserts_replaces_and_removes)
{
	int channel = new_channel();
	struct worker *sender = worker_thread(0);

	CHECK_EQ(token_of(channel, sender), 0);
	CHECK_EQ(nt_deregister(channel, sender->tid), 0);
	CHECK_EQ(nt_register(channel, sender->tid, 1), 0);
	CHECK_EQ(nt_register(channel, sender->tid, UINT64_MAX), 0);
	CHECK_EQ(token_of(channel, sender), UINT64_MAX);
	CHECK_EQ(token_of(channel, worker_thread(0)), 0);
	CHECK_EQ(token_of(new_channel(), sender), 0);
	CHECK_EQ(nt_deregister(channel, sender->tid), 0);
	CHECK_EQ(token_of(channel, sender), 0);
	CHECK_EQ(nt_deregister(channel, sender->tid), 0);
}

TEST(registry_takes_any_tid_but_zero)
{
	int channel = new_channel();

	become_user(0);
	CHECK_EQ(nt_register(channel, 0, 1), -EINVAL);
	CHECK_EQ(nt_register(channel, 1, 1), 0);
	CHECK_EQ(nt_register(channel, 0x80000000, 0), 0);
	CHECK_EQ(nt_register(channel, UINT32_MAX, 1), 0);
}

TEST(registry_is_read_at_receive_time)
{
	int channel = new_channel();
	struct worker *senders[3];

	for (int i = 0; i < 3; i++) {
		senders[i] = worker_thread(0);
		if (i)
			MUST(nt_register(channel, senders[i]->tid, 111));
		BLOCK(senders[i], step_send(channel, 0));
	}
	MUST(nt_register(channel, senders[0]->tid, 222));
	MUST(nt_register(channel, senders[1]->tid, 333));
	MUST(nt_deregister(channel, senders[2]->tid));
	CHECK_EQ(TAKE_REQUEST(channel).thread_token, 222);
	CHECK_EQ(TAKE_REQUEST(channel).thread_token, 333);
	CHECK_EQ(TAKE_REQUEST(channel).thread_token, 0);
}

TEST(registry_keeps_entries_apart)
{
	int channel = new_channel();
	struct worker *sender = worker_thread(0);

	for (int bit = 0; bit < 32; bit++) {
		uint32_t neighbour = sender->tid ^ 1u << bit;

		if (neighbour)
			MUST(nt_register(channel, neighbour, 1));
	}
	CHECK_EQ(token_of(channel, sender), 0);
	MUST(nt_register(channel, sender->tid, 2));
	for (int bit = 0; bit < 32; bit++)
		nt_deregister(channel, sender->tid ^ 1u << bit);
	CHECK_EQ(token_of(channel, sender), 2);
}

LONG_TEST(big_registry_holds_65536_entries, 600)
{
	int channel = new_channel();
	struct worker *sender = worker_thread(0);
	uint32_t past_the_end = sender->tid + REGISTRY_LIMIT;

	set_prio(0, 0);
	for (uint32_t tid = sender->tid; tid < past_the_end; tid++)
		CHECK_EQ(nt_register(channel, tid, tid), 0);
	CHECK_EQ(nt_register(channel, past_the_end, 1), -ENOSPC);
	CHECK_EQ(token_of(channel, sender), sender->tid);
	CHECK_EQ(nt_register(channel, sender->tid, 7), 0);
	CHECK_EQ(token_of(channel, sender), 7);
	CHECK_EQ(nt_register(new_channel(), past_the_end, 1), 0);

	CHECK_EQ(nt_deregister(channel, past_the_end), 0);
	CHECK_EQ(nt_register(channel, past_the_end, 1), -ENOSPC);
	CHECK_EQ(nt_deregister(channel, sender->tid), 0);
	CHECK_EQ(nt_register(channel, past_the_end, 1), 0);
	CHECK_EQ(nt_register(channel, sender->tid, 1), -ENOSPC);
}
