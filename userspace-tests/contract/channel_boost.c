// SPDX-License-Identifier: GPL-2.0
/* The priority of a request, and whom it boosts. */
#include "boosts.h"

static struct worker *busy_receiver_of(int channel)
{
	BLOCKED(0, step_send(channel, 0));
	return AFTER(0, step_receive(channel));
}

TEST(request_priority_is_the_higher_of_argument_and_boost)
{
	static const struct {
		int own, boost, argument, expected;
	} rows[] = {
		{ 0, 40, 0, 40 }, { 0, 40, 20, 40 }, { 0, 40, 60, 60 }, { 70, 40, 0, 40 },
	};
	int channel = new_channel();

	for_each_boost_kind(kind) {
		for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
			struct worker *sender = worker_thread(rows[i].own);

			give_boost(kind, sender, rows[i].boost);
			BLOCK(sender, step_send(channel, rows[i].argument));
			CHECK_EQ(TAKE_REQUEST(channel).prio, rows[i].expected);
		}
	}
}

TEST(request_takes_nothing_from_its_senders_own_priority)
{
	int channel = new_channel();
	struct worker *sender = BLOCKED(70, step_send(channel, 0));
	struct worker *receiver = AFTER(0, step_receive(channel));

	CHECK_EQ(receiver->request.prio, 0);
	CHECK_PRIO(receiver, 0);
	CHECK_PRIO(sender, 70);
}

TEST(request_does_not_boost_its_sender)
{
	CHECK_PRIO(BLOCKED(0, step_send(new_channel(), 60)), 0);
}

TEST(request_moves_in_the_queue_with_its_senders_boost)
{
	int channel = new_channel(), mutex = new_mutex();
	struct worker *rival = BLOCKED(0, step_send(channel, 20)), *owner = HOLDING(0, mutex);
	struct worker *later, *lender;

	BLOCK(owner, step_send(channel, 0));
	lender = BLOCKED(50, step_wait(mutex));
	SERVE(channel, owner);

	BLOCK(owner, step_send(channel, 0));
	later = BLOCKED(0, step_send(channel, 0));
	interrupt(lender);
	SERVE(channel, rival);
	SERVE(channel, owner);
	SERVE(channel, later);
}

TEST(request_in_hand_boosts_across_other_waits)
{
	struct worker *receiver = worker_thread(0);
	struct boost boost = give_boost(BY_REQUEST, receiver, 60);

	for_each_wait_kind(kind) {
		RUN(receiver, step_wait_as(kind, new_sem(1)));
		BLOCK(receiver, step_wait_as(kind, new_sem(0)));
		CHECK_PRIO(receiver, 60);
		interrupt(receiver);
	}
	BLOCK(receiver, step_receive(boost.object));
	CHECK_PRIO(receiver, 60);
	interrupt(receiver);
	CHECK_EQ(nt_reply(boost.object, ~receiver->request.entry_id), -ENOENT);
	CHECK_PRIO(receiver, 60);
	end_boost(boost);
	CHECK_PRIO(receiver, 0);
}

TEST(request_in_hand_steps_down_with_each_reply_from_whatever_thread)
{
	static const int prios[] = { 40, 60, 20, 60 }, left_after[] = { 60, 60, 60, 0 };
	int channel = new_channel();
	struct worker *receiver = worker_thread(0);
	uint64_t ids[ARRAY_SIZE(prios)];

	for (size_t i = 0; i < ARRAY_SIZE(prios); i++) {
		BLOCKED(0, step_send(channel, prios[i]));
		RUN(receiver, step_receive(channel));
		ids[i] = receiver->request.entry_id;
	}
	for (size_t i = 0; i < ARRAY_SIZE(prios); i++) {
		MUST(nt_reply(channel, ids[i]));
		CHECK_PRIO(receiver, left_after[i]);
	}
}

TEST(request_in_hand_boosts_only_its_own_receiver)
{
	int channel = new_channel();
	struct worker *first, *second;

	BLOCKED(0, step_send(channel, 60));
	BLOCKED(0, step_send(channel, 40));
	first = AFTER(0, step_receive(channel));
	second = AFTER(0, step_receive(channel));
	CHECK_PRIO(first, 60);
	CHECK_PRIO(second, 40);
	RUN(first, step_reply(channel));
	CHECK_PRIO(first, 0);
	CHECK_PRIO(second, 40);
}

TEST(request_in_hand_follows_its_senders_boost)
{
	int channel = new_channel(), mutex = new_mutex();
	struct worker *sender = HOLDING(0, mutex), *receiver, *lender;

	BLOCK(sender, step_send(channel, 20));
	receiver = AFTER(0, step_receive(channel));
	lender = BLOCKED(60, step_wait(mutex));
	CHECK_PRIO(receiver, 60);
	interrupt(lender);
	CHECK_PRIO(receiver, 20);
}

TEST(request_pending_boosts_the_busy_receiver_while_it_is_first)
{
	int channel = new_channel();
	struct worker *receiver = busy_receiver_of(channel);
	struct worker *low = BLOCKED(0, step_send(channel, 30)), *high;

	CHECK_PRIO(receiver, 30);
	high = BLOCKED(0, step_send(channel, 60));
	CHECK_PRIO(receiver, 60);
	interrupt(high);
	CHECK_PRIO(receiver, 30);
	interrupt(low);
	CHECK_PRIO(receiver, 0);
}

TEST(request_pending_passes_its_senders_boost_to_the_busy_receiver)
{
	int channel = new_channel(), mutex = new_mutex(), inner = new_mutex();
	struct worker *receiver = busy_receiver_of(channel), *sender = HOLDING(0, mutex);
	struct worker *holder = HOLDING(0, inner), *lender;

	BLOCK(receiver, step_wait(inner));
	BLOCKED(0, step_send(channel, 20));
	BLOCK(sender, step_send(channel, 0));
	lender = BLOCKED(60, step_wait(mutex));
	CHECK_PRIO(receiver, 60);
	CHECK_PRIO(holder, 60);
	interrupt(lender);
	CHECK_PRIO(receiver, 20);
	CHECK_PRIO(holder, 20);
}

TEST(request_pending_keeps_the_receiver_boosted_after_a_reply)
{
	int channel = new_channel();
	struct worker *receiver;

	BLOCKED(0, step_send(channel, 60));
	BLOCKED(0, step_send(channel, 40));
	receiver = AFTER(0, step_receive(channel));
	RUN(receiver, step_reply(channel));
	CHECK_PRIO(receiver, 40);
	RUN(receiver, step_try_receive(channel));
	CHECK_PRIO(receiver, 40);
	RUN(receiver, step_reply(channel));
	CHECK_PRIO(receiver, 0);

	BLOCKED(0, step_send(channel, 50));
	CHECK_PRIO(receiver, 50);
}

TEST(request_boosts_the_living_receiver_and_not_one_that_exited_with_a_request)
{
	int channel = new_channel();
	struct worker *receiver;

	worker_end(busy_receiver_of(channel));
	receiver = busy_receiver_of(channel);
	RUN(receiver, step_reply(channel));
	BLOCKED(0, step_send(channel, 60));
	CHECK_PRIO(receiver, 60);
}

TEST(request_of_one_busy_receiver_boosts_the_other)
{
	int channel = new_channel();
	struct worker *other = busy_receiver_of(channel), *sender = busy_receiver_of(channel);

	BLOCK(sender, step_send(channel, 60));
	CHECK_PRIO(other, 60);
	CHECK_PRIO(sender, 0);
}

TEST(request_boosts_the_receiver_it_wakes_and_not_the_busy_one)
{
	int channel = new_channel();
	struct worker *busy = busy_receiver_of(channel), *idle = BLOCKED(0, step_receive(channel));
	struct worker *next = BLOCKED(0, step_receive(channel));

	BLOCKED(0, step_send(channel, 60));
	CHECK_EQ(FINISH(idle), 0);
	CHECK_PRIO(idle, 60);
	CHECK_PRIO(busy, 0);
	CHECK_PRIO(next, 0);
}

TEST(request_boosts_the_aggregate_waiter_it_wakes_and_not_the_busy_receiver)
{
	int channel = new_channel();
	struct worker *busy = busy_receiver_of(channel);
	struct worker *woken = BLOCKED(0, step_aggregate(channel));
	struct worker *sender = BLOCKED(0, step_send(channel, 60));

	CHECK_EQ(FINISH(woken), 0);
	CHECK_PRIO(woken, 60);
	CHECK_PRIO(busy, 0);
	CHECK_EQ(TRY(woken, as_poll(step_wait(new_sem(0)))), -ETIMEDOUT);
	CHECK_PRIO(woken, 60);
	interrupt(sender);
	CHECK_PRIO(woken, 0);
}

TEST(request_boosts_an_aggregate_waiter_that_finds_it_pending)
{
	int channel = new_channel();

	BLOCKED(0, step_send(channel, 60));
	CHECK_PRIO(AFTER(0, step_aggregate(channel)), 60);
}

TEST(request_boost_goes_to_whoever_takes_it_in_the_end)
{
	int channel = new_channel();
	struct worker *notified = BLOCKED(0, step_aggregate(channel)), *thief;

	BLOCKED(0, step_send(channel, 60));
	CHECK_EQ(FINISH(notified), 0);
	thief = AFTER(0, step_try_receive(channel));
	CHECK_PRIO(thief, 60);
	CHECK_PRIO(notified, 0);
}

TEST(request_pending_boosts_a_receiver_that_is_still_busy_when_the_latest_has_exited)
{
	int channel = new_channel();
	struct worker *remaining = busy_receiver_of(channel), *gone = busy_receiver_of(channel);

	RUN(gone, step_reply(channel));
	worker_end(gone);
	BLOCKED(0, step_send(channel, 60));
	CHECK_PRIO(remaining, 60);
}

TEST(request_pending_boosts_the_next_to_reply_when_the_latest_receiver_exits_later)
{
	int channel = new_channel();
	struct worker *remaining = busy_receiver_of(channel), *gone = busy_receiver_of(channel);

	BLOCKED(0, step_send(channel, 60));
	RUN(gone, step_reply(channel));
	worker_end(gone);
	RUN(remaining, step_reply(channel));
	CHECK_PRIO(remaining, 60);
}

TEST(request_pending_boosts_a_living_holder_when_a_dead_ones_request_is_answered)
{
	int channel = new_channel();
	struct worker *remaining = busy_receiver_of(channel), *gone = busy_receiver_of(channel);
	uint64_t entry_id = gone->request.entry_id;

	BLOCKED(0, step_send(channel, 60));
	worker_end(gone);
	MUST(nt_reply(channel, entry_id));
	CHECK_PRIO(remaining, 60);
}

TEST(request_pending_boosts_a_dispatcher_that_was_woken_by_another_source)
{
	int channel = new_channel(), event = new_auto_event();
	struct worker *dispatcher = busy_receiver_of(channel);

	RUN(dispatcher, step_reply(channel));
	BLOCK(dispatcher, step_aggregate(channel, event));
	MUST(nt_set(event));
	CHECK_EQ(FINISH(dispatcher), 1);
	BLOCKED(0, step_send(channel, 60));
	CHECK_PRIO(dispatcher, 60);
}

/* Leaves a request pending at 50, whose only notice went to a thread that has exited. */
static int channel_with_an_orphaned_request(void)
{
	int channel = new_channel();
	struct worker *notified = BLOCKED(0, step_aggregate(channel));

	BLOCKED(0, step_send(channel, 50));
	CHECK_EQ(FINISH(notified), 0);
	worker_end(notified);
	return channel;
}

TEST(request_that_woke_a_thread_now_gone_boosts_the_busy_receiver)
{
	int channel = channel_with_an_orphaned_request();
	struct worker *receiver;

	BLOCKED(0, step_send(channel, 80));
	receiver = AFTER(0, step_receive(channel));
	RUN(receiver, step_reply(channel));
	CHECK_PRIO(receiver, 50);
}

TEST(request_that_woke_a_thread_now_gone_boosts_the_next_to_find_it)
{
	CHECK_PRIO(AFTER(0, step_aggregate(channel_with_an_orphaned_request())), 50);
}

TEST(request_boosts_the_busy_receiver_and_not_one_that_came_too_late_and_left)
{
	int channel = new_channel();
	struct worker *late = BLOCKED(STARVED_PRIO, step_receive(channel)), *busy;

	catch_signals(0);
	hog_start();
	BLOCKED(70, step_send(channel, 0));
	busy = AFTER(HOG_PRIO + 1, step_try_receive(channel));
	hog_stop();
	CHECK_BLOCKED(late);
	CHECK_EQ(interrupt(late), -EINTR);
	BLOCKED(0, step_send(channel, 60));
	CHECK_PRIO(busy, 60);
	CHECK_PRIO(late, STARVED_PRIO);
}

TEST(request_boosts_a_receiver_on_its_way_although_its_last_request_is_answered)
{
	int channel = new_channel();
	struct worker *first = BLOCKED(0, step_send(channel, 0));
	struct worker *woken = AFTER(STARVED_PRIO, step_receive(channel));
	uint64_t entry_id = woken->request.entry_id;

	BLOCK(woken, step_receive(channel));
	hog_start();
	BLOCKED(70, step_send(channel, 0));
	AFTER(70, step_try_receive(channel));
	MUST(nt_reply(channel, entry_id));
	BLOCKED(70, step_send(channel, 60));
	CHECK_EQ(FINISH(woken), 0);
	hog_stop();
	CHECK_EQ(FINISH(first), 0);
}

TEST(request_refused_boosts_nobody)
{
	int channel = MUST(nt_create_channel(device, 1));
	struct worker *receiver = busy_receiver_of(channel);

	BLOCKED(0, step_send(channel, 20));
	CHECK_EQ(nt_send(channel, 60, 0), -EAGAIN);
	CHECK_PRIO(receiver, 20);
}
