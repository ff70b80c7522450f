// SPDX-License-Identifier: GPL-2.0
/* Channels: send, receive and reply. */
#include "pages.h"
#include "scene.h"

static struct step step_send_with(int channel, struct ntsync_channel_send_args *args)
{
	return step_ioctl(channel, NTSYNC_IOC_CHANNEL_SEND_PI, args);
}

TEST(channel_depth_is_1_to_1024)
{
	CHECK_EQ(nt_create_channel(device, 0), -EINVAL);
	CHECK_EQ(nt_create_channel(device, 1025), -EINVAL);
	CHECK_EQ(nt_create_channel(device, 0x10001), -EINVAL);
	CHECK_EQ(nt_create_channel(device, UINT32_MAX), -EINVAL);
	MUST(nt_create_channel(device, 1));
	MUST(nt_create_channel(device, 1024));
}

TEST(channel_depth_bounds_only_what_is_pending)
{
	int channel = MUST(nt_create_channel(device, 2));
	struct worker *withdrawn;

	BLOCKED(0, step_send(channel, 0));
	withdrawn = BLOCKED(0, step_send(channel, 0));
	CHECK_EQ(nt_send(channel, 99, 0), -EAGAIN);
	interrupt(withdrawn);
	for (int in_hand = 0; in_hand < 4; in_hand++) {
		BLOCKED(0, step_send(channel, 0));
		CHECK_EQ(nt_send(channel, 0, 0), -EAGAIN);
		TAKE_REQUEST(channel);
	}
}

TEST(channel_send_checks_policy_and_priority)
{
	struct ntsync_channel_send_args bad[] = {
		{ .policy = SCHED_OTHER, .prio = 1 },
		{ .policy = SCHED_DEADLINE, .prio = 50 },
		{ .policy = SCHED_FIFO | SCHED_RESET_ON_FORK, .prio = 50 },
		{ .policy = SCHED_FIFO, .prio = 100 },
		{ .policy = SCHED_RR, .prio = 0x100 },
		{ .policy = SCHED_FIFO, .prio = UINT32_MAX },
	};
	struct ntsync_channel_send_args good[] = {
		{ .policy = UINT32_MAX, .prio = 0 },
		{ .policy = SCHED_FIFO, .prio = 1 },
		{ .policy = SCHED_RR, .prio = 99 },
	};
	int channel = new_channel();

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		CHECK_EQ(perform(step_send_with(channel, &bad[i])), -EINVAL);
	CHECK(is_empty(channel));
	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		BLOCKED(0, step_send_with(channel, &good[i]));
		CHECK_EQ(TAKE_REQUEST(channel).prio, good[i].prio);
	}
}

TEST(channel_round_trip_by_each_receive)
{
	static const unsigned int receives[] = {
		NTSYNC_IOC_CHANNEL_RECV, NTSYNC_IOC_CHANNEL_RECV2, NTSYNC_IOC_CHANNEL_TRY_RECV2,
	};
	static struct ntsync_channel_send_args sent = {
		SCHED_RR, 33, UINT64_MAX, 0x8877665544332211,
	};
	const uint64_t token = 0xfedcba9876543210, untouched = 42;
	int channel = new_channel();
	struct worker *sender = worker_process(0);

	MUST(nt_register(channel, sender->tid, token));
	for (size_t i = 0; i < ARRAY_SIZE(receives); i++) {
		struct ntsync_channel_recv2_args got = { .thread_token = untouched };

		BLOCK(sender, step_send_with(channel, &sent));
		CHECK_EQ(nt_ioctl(channel, receives[i], &got), 0);
		CHECK_EQ(got.payload_off, sent.payload_off);
		CHECK_EQ(got.reply_off, sent.reply_off);
		CHECK_EQ(got.sender_tid, sender->tid);
		CHECK_EQ(got.prio, sent.prio);
		CHECK_EQ(got.thread_token,
			 receives[i] == NTSYNC_IOC_CHANNEL_RECV ? untouched : token);
		CHECK(is_empty(channel));
		CHECK_BLOCKED(sender);
		CHECK_EQ(nt_reply(channel, got.entry_id), 0);
		CHECK_EQ(FINISH(sender), 0);
	}
}

TEST(channel_serves_by_priority_then_arrival)
{
	static const int prios[] = { 0, 15, 99, 15, 1, 0 };
	static const int turns[] = { 2, 1, 3, 4, 0, 5 };
	struct worker *senders[ARRAY_SIZE(prios)];
	int channel = new_channel();

	/* The threads' own priorities rise with their arrival, and must not count. */
	for (size_t i = 0; i < ARRAY_SIZE(prios); i++)
		senders[i] = BLOCKED(10 * i, step_send(channel, prios[i]));
	for (size_t i = 0; i < ARRAY_SIZE(turns); i++)
		SERVE(channel, senders[turns[i]]);
	CHECK(is_empty(channel));
}

TEST(channel_request_wakes_one_receiver_by_priority_then_arrival)
{
	int channel = new_channel();
	struct worker *second = BLOCKED(10, step_receive(channel));
	struct worker *third = BLOCKED(10, step_receive(channel));
	struct worker *turns[] = { BLOCKED(20, step_receive(channel)), second, third };

	for (size_t i = 0; i < ARRAY_SIZE(turns); i++) {
		struct worker *sender = BLOCKED(0, step_send(channel, 0));

		CHECK(!worker_settles_asleep(turns[i]));
		CHECK_EQ(turns[i]->request.sender_tid, sender->tid);
		for (size_t later = i + 1; later < ARRAY_SIZE(turns); later++)
			CHECK_BLOCKED(turns[later]);
	}
}

TEST(channel_receiver_moves_up_when_it_is_boosted)
{
	int channel = new_channel(), mutex = new_mutex();
	struct worker *rival = BLOCKED(20, step_receive(channel)), *owner = HOLDING(0, mutex);

	BLOCK(owner, step_receive(channel));
	BLOCKED(50, step_wait(mutex));
	BLOCKED(0, step_send(channel, 0));
	CHECK_BLOCKED(rival);
	CHECK_EQ(FINISH(owner), 0);
}

TEST(channel_burst_wakes_a_receiver_for_each_request)
{
	int channel = new_channel();
	struct worker *receivers[3], *senders[3];

	for (int i = 0; i < 3; i++) {
		receivers[i] = BLOCKED(1, step_receive(channel));
		senders[i] = worker_thread(50);
	}
	for (int i = 0; i < 3; i++)
		START(senders[i], step_send(channel, 0));
	for (int i = 0; i < 3; i++)
		CHECK_EQ(FINISH(receivers[i]), 0);
	CHECK(is_empty(channel));
}

TEST(channel_receive_is_interrupted_or_restarted_by_a_signal)
{
	int channel = new_channel();
	struct worker *receiver = BLOCKED(0, step_receive(channel));

	CHECK_EQ(interrupt(receiver), -EINTR);
	catch_signals(SA_RESTART);
	BLOCK(receiver, step_receive(channel));
	signal_worker(receiver);
	CHECK_BLOCKED(receiver);
	BLOCKED(0, step_send(channel, 0));
	CHECK_EQ(FINISH(receiver), 0);
}

TEST(channel_receiver_that_is_woken_and_signalled_loses_no_request)
{
	int channel = new_channel();
	struct worker *first = BLOCKED(2, step_receive(channel));
	struct worker *second = BLOCKED(1, step_receive(channel));
	struct worker *sender = worker_thread(50);

	hog_start();
	BLOCK(sender, step_send(channel, 0));
	catch_signals(0);
	signal_worker(first);
	hog_stop();
	if (FINISH(first) == -EINTR)
		CHECK_EQ(FINISH(second), 0);
	else
		CHECK_BLOCKED(second);
}

TEST(channel_receive_that_faults_leaves_the_request_in_its_place)
{
	struct ntsync_channel_recv_args too_short = { 0 };
	int channel = new_channel();
	struct worker *first = BLOCKED(0, step_send(channel, 40));
	struct worker *second = BLOCKED(0, step_send(channel, 40)), *clumsy = worker_thread(0);

	CHECK_EQ(TRY(clumsy, step_ioctl(channel, NTSYNC_IOC_CHANNEL_RECV, NULL)), -EFAULT);
	CHECK_EQ(nt_ioctl(channel, NTSYNC_IOC_CHANNEL_RECV2, AT_PAGE_END(too_short)), -EFAULT);
	CHECK_EQ(nt_ioctl(channel, NTSYNC_IOC_CHANNEL_RECV, read_only(AT_PAGE_END(too_short))),
		 -EFAULT);
	CHECK_EQ(nt_try_receive(channel, NULL), -EFAULT);
	SERVE(channel, first);
	SERVE(channel, second);
	CHECK_PRIO(clumsy, 0);
}

TEST(channel_receive_that_faults_on_waking_passes_the_request_on)
{
	struct ntsync_channel_recv2_args blank = { 0 }, *buffer = AT_PAGE_END(blank);
	int channel = new_channel();
	struct worker *clumsy = BLOCKED(0, step_ioctl(channel, NTSYNC_IOC_CHANNEL_RECV2, buffer));
	struct worker *sound = BLOCKED(0, step_receive(channel));

	read_only(buffer);
	BLOCKED(0, step_send(channel, 40));
	CHECK_EQ(FINISH(clumsy), -EFAULT);
	CHECK_EQ(FINISH(sound), 0);
	CHECK_PRIO(clumsy, 0);
	CHECK_PRIO(sound, 40);
}

TEST(channel_reply_in_any_order_from_any_thread)
{
	enum { REQUESTS = 20 };
	struct worker *senders[REQUESTS], *stranger;
	uint64_t ids[REQUESTS];
	int channel = new_channel();

	stranger = worker_process(0);
	for (int i = 0; i < REQUESTS; i++) {
		senders[i] = BLOCKED(0, step_send(channel, 0));
		ids[i] = TAKE_REQUEST(channel).entry_id;
	}
	for (int turn = 0; turn < REQUESTS; turn++) {
		int i = turn * 7 % REQUESTS;

		CHECK_BLOCKED(senders[i]);
		stranger->request.entry_id = ids[i];
		RUN(stranger, step_reply(channel));
		CHECK_EQ(FINISH(senders[i]), 0);
	}
}

TEST(channel_reply_to_an_unknown_id_is_enoent)
{
	int channel = new_channel();
	struct worker *in_hand = BLOCKED(0, step_send(channel, 0)), *pending;
	uint64_t id = TAKE_REQUEST(channel).entry_id;

	pending = BLOCKED(0, step_send(channel, 0));
	CHECK_EQ(nt_reply(new_channel(), id), -ENOENT);
	CHECK_EQ(nt_reply(channel, id + 1), -ENOENT);
	for (int bit = 0; bit < 64; bit++)
		CHECK_EQ(nt_reply(channel, id ^ UINT64_C(1) << bit), -ENOENT);
	CHECK_BLOCKED(in_hand);
	SERVE(channel, pending);
}

TEST(channel_reply_to_an_answered_id_never_hits_a_later_request)
{
	int channel = MUST(nt_create_channel(device, 1));
	struct worker *sender = worker_thread(10);
	uint64_t ids[20];

	for (size_t i = 0; i < ARRAY_SIZE(ids); i++) {
		BLOCK(sender, step_send(channel, 0));
		ids[i] = TAKE_REQUEST(channel).entry_id;
		for (size_t earlier = 0; earlier < i; earlier++)
			CHECK_EQ(nt_reply(channel, ids[earlier]), -ENOENT);
		CHECK_EQ(nt_reply(channel, ids[i]), 0);
		CHECK_EQ(nt_reply(channel, ids[i]), -ENOENT);
		CHECK_EQ(FINISH(sender), 0);
	}
}

TEST(channel_receiver_whose_request_was_taken_by_another_keeps_its_place)
{
	int channel = new_channel();
	struct worker *first = BLOCKED(1, step_receive(channel));
	struct worker *second = BLOCKED(1, step_receive(channel)), *sender = worker_thread(50);

	hog_start();
	BLOCK(sender, step_send(channel, 0));
	/* A driver may as well hand the request over at once, and leave nothing to take. */
	is_empty(channel);
	hog_stop();
	if (worker_settles_asleep(first))
		BLOCKED(0, step_send(channel, 0));
	CHECK_BLOCKED(second);
	CHECK_EQ(FINISH(first), 0);
}
