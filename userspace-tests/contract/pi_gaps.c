// SPDX-License-Identifier: GPL-2.0
/*
 * No gaps. A hog holds the CPU, so a starved thread that is left unboosted for a single
 * instruction never runs again, and whoever depends on it never returns.
 */
#include "loans.h"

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

/*
 * The owner is cut off at some point of an unlock that has many waiters to pass over. Only then
 * does its successor become urgent, for a mutex of its own.
 */
TEST(gap_none_when_the_successor_is_boosted_during_an_unlock)
{
	enum { PASSED_OVER = 100, CUTS = 100 };
	int mutex = new_mutex(), inner = new_mutex(), never = new_sem(0);
	struct worker *owner = worker_thread(STARVED_PRIO), *waiter = worker_thread(URGENT);
	struct worker *successor = HOLDING(0, inner);
	struct step pass = { .run = pass_through, .fds = { mutex, inner } };

	for (int i = 0; i < PASSED_OVER; i++)
		BLOCKED(0, step_wait_all(mutex, never));
	for (int round = 0; round < CUTS; round++) {
		RUN(owner, step_wait(mutex));
		BLOCK(successor, pass);
		START(owner, step_unlock(mutex));
		sleep_ns(round * 5 * USEC);
		hog_start();
		RUN(waiter, step_wait(inner));
		RUN(waiter, step_unlock(inner));
		hog_stop();
		FINISH(owner);
		FINISH(successor);
		RUN(successor, step_wait(inner));
	}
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
		struct loan loan = lend(BY_EVENT, pump, URGENT);

		hog_start();
		for (int round = 0; round < 3; round++) {
			START(pump, step_wait_as(kind, loan.object));
			EVENTUALLY_EQ(prio_of(pump->tid), STARVED_PRIO);
			MUST(nt_set_pi(loan.object, URGENT));
			CHECK_EQ(FINISH(pump), 0);
		}
		hog_stop();
	}
}

TEST(gap_none_between_an_event_boost_and_the_next_receive)
{
	int channel = new_channel();
	struct worker *receiver = worker_thread(STARVED_PRIO), *sender = worker_thread(URGENT);

	lend(BY_EVENT, receiver, URGENT);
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

	lend(BY_EVENT, receiver, URGENT);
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
