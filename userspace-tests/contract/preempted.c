// SPDX-License-Identifier: GPL-2.0
/*
 * A caller of low priority loses the CPU to a hog in the middle of a long call, a little later in
 * each round. Wherever that is, nobody urgent may be left waiting for it.
 */
#include <sys/resource.h>

#include "scene.h"

#define URGENT 60
#define MORE_URGENT 70
#define CUTS 100
/* How many waiters or links make a call long. */
#define MANY 100

static struct worker *caller;

static void start_and_cut_off(struct step step, int round)
{
	set_context("round %d", round);
	START(caller, step);
	sleep_ns(round * 5 * USEC);
	hog_start();
}

static void let_finish(void)
{
	hog_stop();
	MUST(FINISH(caller));
}

static struct step step_set(int event)
{
	static uint32_t before;

	return step_ioctl(event, NTSYNC_IOC_EVENT_SET, &before);
}

/* Waits for fds[0], and then unlocks fds[1]. */
static int64_t wait_and_unlock(struct worker *self, const struct step *step)
{
	MUST(nt_wait_one(device, step->fds[0], self->tid, NT_FOREVER));
	return nt_unlock(step->fds[1], self->tid);
}

static struct step step_wait_and_unlock(int awaited, int held)
{
	return (struct step){ .run = wait_and_unlock, .fds = { awaited, held } };
}

TEST(preempted_unlock_goes_on_when_its_successor_is_boosted)
{
	int mutex = new_mutex(), inner = new_mutex(), never = new_sem(0);
	struct worker *successor = worker_thread(0), *waiter = worker_thread(URGENT);

	caller = worker_thread(STARVED_PRIO);
	for (int i = 0; i < MANY; i++)
		BLOCKED(0, step_wait_all(mutex, never));
	for (int round = 0; round < CUTS; round++) {
		RUN(caller, step_wait(mutex));
		RUN(successor, step_wait(inner));
		BLOCK(successor, step_wait_and_unlock(mutex, inner));
		start_and_cut_off(step_unlock(mutex), round);
		RUN(waiter, step_wait_and_unlock(inner, inner));
		let_finish();
		FINISH(successor);
		RUN(successor, step_unlock(mutex));
	}
}

static int64_t count_sleeps_of_wait(void *event)
{
	struct rusage before, after;

	MUST_SYS(getrusage(RUSAGE_THREAD, &before));
	MUST(nt_wait_one(device, *(int *)event, gettid(), NT_FOREVER));
	MUST_SYS(getrusage(RUSAGE_THREAD, &after));
	return after.ru_nvcsw - before.ru_nvcsw;
}

/* An ordinary waiter that slept again could not boost the signaller, and would wait at its pace. */
TEST(preempted_set_is_not_waited_for_by_the_waiter_that_preempts_it)
{
	int event = new_manual_event();
	struct worker *waiters[] = { worker_thread(MORE_URGENT), worker_thread(URGENT), worker_thread(URGENT) };

	caller = worker_thread(STARVED_PRIO);
	for (size_t i = 0; i < ARRAY_SIZE(waiters); i++) {
		/* The first wait allocates, which may sleep. */
		CHECK_EQ(TRY(waiters[i], with_timeout(step_wait(event), 20 * MSEC)), -ETIMEDOUT);
		BLOCK(waiters[i], step_call(count_sleeps_of_wait, &event));
	}
	RUN(caller, step_set(event));
	for (size_t i = 0; i < ARRAY_SIZE(waiters); i++)
		CHECK_EQ(FINISH(waiters[i]), 1);
}

static int wanted[NTSYNC_MAX_WAIT_COUNT];

/* The last is let go first, long before the waiter is woken. */
static void want_all(int event, int last)
{
	wanted[0] = event;
	for (size_t i = 1; i < ARRAY_SIZE(wanted) - 1; i++)
		wanted[i] = new_open_gate();
	wanted[ARRAY_SIZE(wanted) - 1] = last;
}

static int64_t wait_for_all(void *mutex_to_unlock)
{
	MUST(nt_wait_all(device, wanted, ARRAY_SIZE(wanted), OTHER_ID, NT_FOREVER));
	return mutex_to_unlock ? nt_unlock(*(int *)mutex_to_unlock, OTHER_ID) : 0;
}

TEST(preempted_set_reaches_a_waiter_that_moves_up_meanwhile)
{
	int event = new_manual_event(), mutex = new_mutex();
	struct worker *first = worker_thread(0), *second = worker_thread(0);
	struct worker *waiter = worker_thread(URGENT);

	caller = worker_thread(STARVED_PRIO);
	want_all(event, new_open_gate());
	for (int round = 0; round < CUTS; round++) {
		MUST(nt_reset(event));
		RUN(second, step_wait(mutex));
		BLOCK(first, step_call(wait_for_all, NULL));
		BLOCK(second, step_wait_and_unlock(event, mutex));
		start_and_cut_off(step_set(event), round);
		START(waiter, step_wait_and_unlock(mutex, mutex));
		worker_settles_asleep(waiter);
		let_finish();
		FINISH(waiter);
		FINISH(first);
		FINISH(second);
	}
}

TEST(preempted_set_leaves_no_mutex_with_a_sleeping_wait_all)
{
	int event = new_auto_event(), mutex = new_mutex();
	struct worker *taker = worker_thread(MORE_URGENT), *waiter = worker_thread(URGENT);

	caller = worker_thread(STARVED_PRIO);
	want_all(event, mutex);
	for (int round = 0; round < CUTS; round++) {
		BLOCK(taker, step_call(wait_for_all, &mutex));
		start_and_cut_off(step_set(event), round);
		RUN(waiter, step_wait_and_unlock(mutex, mutex));
		let_finish();
		FINISH(taker);
	}
}

/*
 * A chain with two sources. The event ends the higher one's wait, so the transaction of whoever sets it
 * takes every boost in the chain away for a while, and then spreads the lower one.
 */
static struct worker *higher_source, *chain_end;
static int chain_start, way_out;

static void build_chain(void)
{
	int mutex = new_mutex();

	caller = worker_thread(STARVED_PRIO);
	chain_end = HOLDING(0, mutex);
	for (int i = 0; i < MANY; i++) {
		int held = new_mutex();

		BLOCK(HOLDING(0, held), step_wait(mutex));
		mutex = held;
	}
	chain_start = mutex;
	way_out = new_auto_event();
	BLOCKED(URGENT, step_wait(chain_start));
	higher_source = worker_thread(MORE_URGENT);
}

static void cut_off_a_drain(int round)
{
	BLOCK(higher_source, step_wait(chain_start, way_out));
	start_and_cut_off(step_set(way_out), round);
}

static void let_drain_finish(void)
{
	let_finish();
	CHECK_EQ(FINISH(higher_source), 1);
}

TEST(preempted_drain_hides_no_boost_from_a_new_wait)
{
	int mutex = new_mutex();
	struct worker *owner = HOLDING(STARVED_PRIO, mutex);

	catch_signals(0);
	build_chain();
	for (int round = 0; round < CUTS; round++) {
		cut_off_a_drain(round);
		BLOCK(chain_end, step_wait(mutex));
		CHECK_RANGE(prio_of(owner->tid), URGENT, MORE_URGENT);
		let_drain_finish();
		CHECK_EQ(interrupt(chain_end), -EINTR);
	}
}

TEST(preempted_drain_hides_no_boost_from_a_new_request)
{
	int channel = new_channel();
	struct worker *receiver = worker_thread(STARVED_PRIO);

	build_chain();
	for (int round = 0; round < CUTS; round++) {
		BLOCK(receiver, step_receive(channel));
		cut_off_a_drain(round);
		START(chain_end, step_send(channel, 0));
		CHECK_EQ(FINISH(receiver), 0);
		CHECK_RANGE(receiver->request.prio, URGENT, MORE_URGENT);
		let_drain_finish();
		RUN(receiver, step_reply(channel));
		CHECK_EQ(FINISH(chain_end), 0);
	}
}

/* The chain's boosts reach the receiver until it replies. */
static void extend_chain_to(struct worker *receiver, int channel)
{
	BLOCK(chain_end, step_send(channel, 0));
	RUN(receiver, step_receive(channel));
}

TEST(preempted_drain_keeps_no_boost_past_a_reply)
{
	int channel = new_channel();
	struct worker *receiver = worker_thread(HOG_PRIO + 1);

	build_chain();
	for (int round = 0; round < CUTS; round++) {
		extend_chain_to(receiver, channel);
		cut_off_a_drain(round);
		RUN(receiver, step_reply(channel));
		CHECK_PRIO(receiver, HOG_PRIO + 1);
		let_drain_finish();
		CHECK_EQ(FINISH(chain_end), 0);
	}
}

TEST(preempted_drain_does_not_lower_a_receiver_in_the_middle_of_its_reply)
{
	int channel = new_channel();
	struct worker *receiver = worker_thread(STARVED_PRIO);

	build_chain();
	for (int round = 0; round < CUTS; round++) {
		extend_chain_to(receiver, channel);
		cut_off_a_drain(round);
		START(receiver, step_reply(channel));
		CHECK_EQ(FINISH(chain_end), 0);
		let_drain_finish();
		CHECK_EQ(FINISH(receiver), 0);
	}
}
