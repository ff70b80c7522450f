// SPDX-License-Identifier: GPL-2.0
/*
 * No gaps. A hog holds the CPU, so a starved thread that is left unboosted for a single
 * instruction never runs again, and whoever depends on it never returns.
 */
#include "boosts.h"

#define URGENT 60
#define ROUNDS 20

TEST(gap_none_between_an_unlock_and_the_successor)
{
	for_each_wait_kind(kind) {
		int mutex = new_mutex();
		struct worker *owner = HOLDING(STARVED_PRIO, mutex);
		struct worker *waiter = worker_thread(URGENT);

		hog_start();
		START(owner, step_unlock(mutex));
		CHECK_EQ(TRY(waiter, step_wait_as(kind, mutex, new_sem(kind == KIND_ALL))), 0);
		/* The owner was cut off inside its call, and must have left nothing locked. */
		RUN(waiter, step_unlock(mutex));
		CHECK_EQ(perform(step_wait_all(mutex, new_open_gate())), 0);
		CHECK_PRIO(owner, STARVED_PRIO);
		hog_stop();
	}
}

TEST(gap_none_between_a_kill_and_the_successor)
{
	int mutex = new_mutex();
	struct worker *owner = HOLDING(STARVED_PRIO, mutex), *waiter = worker_thread(URGENT);

	hog_start();
	START(owner, step_ioctl(mutex, NTSYNC_IOC_MUTEX_KILL, &owner->tid));
	CHECK_EQ(TRY(waiter, step_wait(mutex)), -EOWNERDEAD);
}

TEST(gap_none_for_a_starved_successor)
{
	int mutex = new_mutex();
	struct worker *owner = HOLDING(STARVED_PRIO, mutex);
	struct worker *successor = BLOCKED(STARVED_PRIO, step_wait(mutex));

	BLOCKED(URGENT, step_wait_all(mutex, new_sem(0)));
	hog_start();
	START(owner, step_unlock(mutex));
	CHECK_EQ(FINISH(successor), 0);
}

/* Takes fds[0], lets it go, and only then gives up fds[1], which its boost comes from. */
static int64_t pass_through(struct worker *self, const struct step *step)
{
	MUST(nt_wait_one(device, step->fds[0], self->tid, NT_FOREVER));
	MUST(nt_unlock(step->fds[0], self->tid));
	return nt_unlock(step->fds[1], self->tid);
}

TEST(gap_none_along_a_chain)
{
	enum { LINKS = 12 };
	int awaited = new_mutex();
	struct worker *last = HOLDING(STARVED_PRIO, awaited), *waiter = worker_thread(URGENT);
	struct step let_go = step_unlock(awaited);

	for (int i = 1; i < LINKS; i++) {
		int held = new_mutex();
		struct step step = { .run = pass_through, .fds = { awaited, held } };

		BLOCK(HOLDING(STARVED_PRIO, held), step);
		awaited = held;
	}
	hog_start();
	START(last, let_go);
	CHECK_EQ(TRY(waiter, step_wait(awaited)), 0);
}

TEST(gap_none_between_set_pi_and_the_wake_up)
{
	for_each_wait_kind(kind) {
		int event = new_auto_event();
		struct worker *waiter = BLOCKED(STARVED_PRIO, step_wait_as(kind, event));

		hog_start();
		MUST(nt_set_pi(event, URGENT));
		CHECK_EQ(FINISH(waiter), 0);
		hog_stop();
	}
}

TEST(gap_none_between_an_event_boost_and_the_next_wait)
{
	for_each_wait_kind(kind) {
		struct worker *pump = worker_thread(STARVED_PRIO);
		struct boost boost = give_boost(BY_EVENT, pump, URGENT);

		hog_start();
		for (int round = 0; round < 3; round++) {
			START(pump, step_wait_as(kind, boost.object));
			EVENTUALLY_EQ(prio_of(pump->tid), STARVED_PRIO);
			MUST(nt_set_pi(boost.object, URGENT));
			CHECK_EQ(FINISH(pump), 0);
		}
		hog_stop();
	}
}

TEST(gap_none_between_an_event_boost_and_the_next_receive)
{
	int channel = new_channel();
	struct worker *receiver = worker_thread(STARVED_PRIO), *sender = worker_thread(URGENT);

	give_boost(BY_EVENT, receiver, URGENT);
	hog_start();
	START(receiver, step_receive(channel));
	EVENTUALLY_EQ(prio_of(receiver->tid), STARVED_PRIO);
	START(sender, step_send(channel, URGENT));
	CHECK_EQ(FINISH(receiver), 0);
}

TEST(gap_none_between_an_event_boost_and_the_reply_that_ends_it)
{
	int channel = new_channel();
	struct worker *sender = BLOCKED(URGENT, step_send(channel, 0));
	struct worker *receiver = AFTER(STARVED_PRIO, step_receive(channel));

	give_boost(BY_EVENT, receiver, URGENT);
	hog_start();
	START(receiver, step_reply(channel));
	CHECK_EQ(FINISH(sender), 0);
}

static int64_t serve_by_receive(void *channel)
{
	struct ntsync_channel_recv2_args request;

	for (;;) {
		MUST(nt_receive(*(int *)channel, &request));
		MUST(nt_reply(*(int *)channel, request.entry_id));
	}
	return 0;
}

static int64_t serve_by_aggregate_wait(void *channel)
{
	struct ntsync_aggregate_source sources[] = {
		nt_fd_source(new_eventfd(0), POLLIN),
		nt_object_source(*(int *)channel),
	};
	struct ntsync_channel_recv2_args request;

	for (;;) {
		CHECK_EQ(perform(step_aggregate_sources(sources, ARRAY_SIZE(sources))), 1);
		while (!nt_try_receive(*(int *)channel, &request))
			MUST(nt_reply(*(int *)channel, request.entry_id));
	}
	return 0;
}

static int64_t send_back_to_back(void *channel)
{
	for (int round = 0; round < ROUNDS; round++)
		MUST(nt_send(*(int *)channel, URGENT, round));
	return 0;
}

static void check_dispatcher_keeps_up(int64_t (*serve)(void *channel), int servers, int clients)
{
	int channel = new_channel();
	struct worker *senders[clients];

	for (int i = 0; i < servers; i++)
		BLOCKED(STARVED_PRIO, step_call(serve, &channel));
	for (int i = 0; i < clients; i++)
		senders[i] = worker_thread(URGENT - i);
	hog_start();
	for (int i = 0; i < clients; i++)
		START(senders[i], step_call(send_back_to_back, &channel));
	for (int i = 0; i < clients; i++)
		CHECK_EQ(FINISH(senders[i]), 0);
}

TEST(gap_none_from_a_reply_to_the_next_receive)
{
	check_dispatcher_keeps_up(serve_by_receive, 1, 1);
}

TEST(gap_none_from_an_aggregate_wait_to_the_receive)
{
	check_dispatcher_keeps_up(serve_by_aggregate_wait, 1, 1);
}

TEST(gap_none_with_several_senders)
{
	check_dispatcher_keeps_up(serve_by_aggregate_wait, 1, 4);
}

TEST(gap_none_with_several_receivers)
{
	check_dispatcher_keeps_up(serve_by_receive, 3, 4);
}

TEST(gap_none_with_several_aggregate_waiters)
{
	check_dispatcher_keeps_up(serve_by_aggregate_wait, 3, 4);
}

TEST(gap_none_for_a_woken_receiver_when_another_takes_a_later_request)
{
	static const int prios[] = { URGENT, URGENT - 10, URGENT + 10 };
	int channel = new_channel();
	struct worker *first = BLOCKED(STARVED_PRIO, step_receive(channel));
	struct worker *second = BLOCKED(STARVED_PRIO, step_receive(channel));
	struct worker *senders[ARRAY_SIZE(prios)];

	for (size_t i = 0; i < ARRAY_SIZE(prios); i++)
		senders[i] = worker_thread(URGENT + 20);
	hog_start();
	/* The receivers cannot run before all three are sent. */
	for (size_t i = 0; i < ARRAY_SIZE(prios); i++)
		START(senders[i], step_send(channel, prios[i]));
	CHECK_EQ(FINISH(first), 0);
	CHECK_EQ(FINISH(second), 0);
}

TEST(gap_none_for_a_woken_receiver_whose_request_is_taken)
{
	int channel = new_channel();
	struct worker *woken = BLOCKED(STARVED_PRIO, step_receive(channel));
	struct worker *thief = worker_thread(URGENT + 10);
	struct worker *senders[] = { worker_thread(URGENT + 20), worker_thread(URGENT + 20) };

	hog_start();
	START(senders[0], step_send(channel, URGENT));
	START(senders[1], step_send(channel, URGENT));
	RUN(thief, step_try_receive(channel));
	CHECK_EQ(FINISH(woken), 0);
}

TEST(gap_none_for_a_first_request_to_a_dispatcher_that_is_just_waking)
{
	int channel = new_channel(), event = new_auto_event();
	struct worker *dispatcher = BLOCKED(STARVED_PRIO, step_aggregate(event, channel));

	hog_start();
	MUST(nt_set(event));
	BLOCKED(URGENT, step_send(channel, URGENT));
	CHECK_EQ(FINISH(dispatcher), 0);
}

TEST(gap_none_for_a_starved_sender_whose_mutex_is_wanted)
{
	int channel = new_channel(), mutex = new_mutex();
	struct worker *sender = HOLDING(STARVED_PRIO, mutex), *waiter = worker_thread(URGENT);
	struct worker *receiver = worker_thread(STARVED_PRIO);

	BLOCK(sender, step_send(channel, 0));
	RUN(receiver, step_receive(channel));
	hog_start();
	START(receiver, step_reply(channel));
	START(waiter, step_wait(mutex));
	CHECK_EQ(FINISH(sender), 0);
}
