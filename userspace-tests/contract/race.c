// SPDX-License-Identifier: GPL-2.0
/* Promises that only a second CPU can break. Racers go round until the case has had enough. */
#include "scene.h"

#define ROUNDS 200
#define RACERS 3

static atomic_bool over;
static struct worker *racers[RACERS];
static int objects[2];

/* The racers are ordinary threads; each gets a wait kind as its data. */
static void start_race(int64_t (*body)(void *kind))
{
	unpin(0);
	catch_signals(0);
	for (intptr_t i = 0; i < RACERS; i++) {
		racers[i] = worker_thread(0);
		START(racers[i], step_call(body, (void *)i));
	}
}

static int64_t end_race(void)
{
	int64_t sum = 0;

	over = true;
	for (int i = 0; i < RACERS; i++)
		sum += MUST(FINISH(racers[i]));
	return sum;
}

static void jostle(int round)
{
	signal_worker(racers[round % RACERS]);
	sleep_ns(round % 7 * 20 * USEC);
}

static struct step briefly(struct step wait, int round)
{
	return with_timeout(wait, 1 + round % 5 * 100 * USEC);
}

static bool succeeded(int64_t result)
{
	if (result != -ETIMEDOUT && result != -EINTR)
		CHECK_EQ(result, 0);
	return !result;
}

static int64_t count_what_is_taken(void *kind)
{
	struct step wait = step_wait_as((intptr_t)kind, objects[0]);
	int64_t taken = 0;

	for (int round = 0; !over; round++)
		taken += succeeded(perform(briefly(wait, round)));
	return taken;
}

TEST(race_timeouts_and_signals_eat_no_count)
{
	int64_t taken;

	objects[0] = new_sem(0);
	start_race(count_what_is_taken);
	for (int round = 0; round < ROUNDS; round++) {
		MUST(nt_release(objects[0], 1));
		jostle(round);
	}
	taken = end_race();
	CHECK_EQ(taken + nt_sem_count(objects[0]), ROUNDS);
}

TEST(race_timeouts_and_signals_eat_no_event)
{
	int64_t taken, given = 0;

	objects[0] = new_auto_event();
	start_race(count_what_is_taken);
	for (int round = 0; round < ROUNDS; round++) {
		given += !MUST(nt_set(objects[0]));
		jostle(round);
	}
	taken = end_race();
	CHECK_EQ(taken + nt_signaled(objects[0]), given);
}

static int64_t look_for_a_pulse(void *kind)
{
	for (int round = 0; !over; round++) {
		CHECK_EQ(nt_signaled(objects[0]), 0);
		CHECK_EQ(nt_reset(objects[0]), 0);
		succeeded(perform(briefly(step_wait_as((intptr_t)kind, objects[0]), round)));
	}
	return 0;
}

TEST(race_pulse_is_never_seen_set)
{
	objects[0] = new_manual_event();
	start_race(look_for_a_pulse);
	for (int round = 0; round < ROUNDS; round++) {
		CHECK_EQ(nt_pulse(objects[0]), 0);
		jostle(round);
	}
	end_race();
}

static int64_t poll_both(void *unused)
{
	(void)unused;
	while (!over)
		MUST(nt_wait_any(device, objects, 2, MY_ID, NT_POLL));
	return 0;
}

/* On one CPU, so that the poller is cut off at any point of its wait. */
LONG_TEST(race_later_object_is_never_taken_while_an_earlier_is_ready, 120)
{
	struct worker *poller = worker_thread(0);

	objects[0] = new_manual_event();
	objects[1] = MUST(nt_create_sem(device, UINT32_MAX, UINT32_MAX));
	START(poller, step_call(poll_both, NULL));
	for (int round = 0; round < 5 * ROUNDS; round++) {
		int64_t count;

		MUST(nt_set(objects[0]));
		count = nt_sem_count(objects[1]);
		sleep_ns(200 * USEC);
		CHECK_EQ(nt_sem_count(objects[1]), count);
		MUST(nt_reset(objects[0]));
		sleep_ns(200 * USEC);
	}
	over = true;
	FINISH(poller);
	CHECK(nt_sem_count(objects[1]) < UINT32_MAX);
}

static int64_t take_both_in_either_order(void *kind)
{
	int first = objects[(intptr_t)kind % 2], second = objects[!((intptr_t)kind % 2)];
	uint32_t me = gettid();
	struct step wait = as_owner(step_wait_all(first, second), me);
	int64_t entered = 0;

	for (int round = 0; !over; round++) {
		bool both = succeeded(perform(briefly(wait, round)));

		CHECK_EQ(nt_unlock(first, me), both ? 1 : -EPERM);
		CHECK_EQ(nt_unlock(second, me), both ? 1 : -EPERM);
		entered += both;
	}
	return entered;
}

TEST(race_wait_all_is_whole_and_no_boost_is_left_behind)
{
	objects[0] = new_mutex();
	objects[1] = new_mutex();
	start_race(take_both_in_either_order);
	for (int round = 0; round < ROUNDS; round++) {
		int mutex = objects[round % 2];

		if (succeeded(perform(briefly(step_wait(mutex), round))))
			CHECK_EQ(nt_unlock(mutex, MY_ID), 1);
		jostle(round);
	}
	CHECK(end_race() > 0);
	for (int i = 0; i < RACERS; i++)
		CHECK_EQ(sched_getscheduler(racers[i]->tid), SCHED_OTHER);
}

static int64_t take_one_and_queue_for_the_other(void *kind)
{
	uint32_t me = gettid();
	struct step first = as_owner(step_wait(objects[0]), me);
	struct step second = as_owner(step_wait_as((intptr_t)kind, objects[1]), me);
	int64_t entered = 0;

	for (int round = 0; !over; round++) {
		if (!succeeded(perform(briefly(first, round))))
			continue;
		CHECK(!succeeded(perform(briefly(second, 1))));
		CHECK_EQ(nt_unlock(objects[0], me), 1);
		entered++;
	}
	return entered;
}

/* The kernel warns if a waiter queues again while the last mutex still has hold of it. */
TEST(race_waiter_that_is_awake_at_a_hand_over_can_queue_again_at_once)
{
	objects[0] = new_mutex();
	objects[1] = MUST(nt_create_mutex(device, OTHER_ID, 1));
	start_race(take_one_and_queue_for_the_other);
	for (int round = 0; round < 5 * ROUNDS; round++)
		jostle(round);
	CHECK(end_race() > 0);
}

static int64_t count_answered_sends(void *prio)
{
	int64_t answered = 0;

	while (!over)
		answered += succeeded(nt_send(objects[0], (intptr_t)prio, 0));
	return answered;
}

static bool any_racer_is_busy(void)
{
	for (int i = 0; i < RACERS; i++)
		if (worker_is_busy(racers[i]))
			return true;
	return false;
}

TEST(race_signals_neither_repeat_nor_orphan_a_request)
{
	struct ntsync_channel_recv2_args request;
	int64_t received = 0;

	objects[0] = new_channel();
	start_race(count_answered_sends);
	for (int round = 0; any_racer_is_busy(); round++) {
		over = received >= ROUNDS;
		jostle(round);
		if (nt_try_receive(objects[0], &request) == -EAGAIN)
			continue;
		received++;
		jostle(round / 2);
		CHECK_EQ(nt_reply(objects[0], request.entry_id), 0);
	}
	CHECK_EQ(end_race(), received);
}
