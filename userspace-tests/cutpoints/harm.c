// SPDX-License-Identifier: GPL-2.0
/* What others do while a call is cut short: they lose no setting, and wait for no stranger. */
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

#include "cut.h"

static void renice(struct worker *borrower, int round)
{
	set_nice(borrower->tid, 1 + round % 2);
}

static void check_reniced(struct worker *borrower, int round)
{
	CHECK_EQ(getpriority(PRIO_PROCESS, borrower->tid), 1 + round % 2);
}

static void reschedule(struct worker *borrower, int round)
{
	(void)round;
	MUST_SYS(sched_setscheduler(borrower->tid, SCHED_BATCH, &(struct sched_param){ 0 }));
}

static void check_rescheduled(struct worker *borrower, int round)
{
	(void)round;
	CHECK_EQ(policy_of(borrower->tid), SCHED_BATCH);
	set_prio(borrower->tid, 0);
}

/* The caller boosts an ordinary thread that sleeps, and ends the boost again. */
static void change_at_every_point(void (*change)(struct worker *, int),
				  void (*check)(struct worker *, int))
{
	int mutex = new_mutex(), round = 0;
	struct worker *borrower = HOLDING(0, mutex), *caller = worker_thread(STARVED_PRIO);

	catch_signals(0);
	for (int is_ending = 0; is_ending <= 1; is_ending++) {
		for (uint64_t span = 0, was_cut = true; was_cut; round++) {
			set_context("%s, after %d ns", is_ending ? "ending" : "boosting", (int)span);
			START(caller, step_wait(mutex));
			if (is_ending) {
				run_those_above(1);
				signal_worker(caller);
			}
			was_cut = run_until_cut(caller, &span);
			change(borrower, round);
			run_those_above(1);
			if (!is_ending)
				signal_worker(caller);
			CHECK_EQ(FINISH(caller), -EINTR);
			check(borrower, round);
		}
	}
}

TEST(renice_is_kept_wherever_it_lands)
{
	change_at_every_point(renice, check_reniced);
}

TEST(change_of_policy_is_kept_wherever_it_lands)
{
	change_at_every_point(reschedule, check_rescheduled);
}

/* Like Wine's, the deadline has passed but is not 0. */
static int64_t count_sleeps_of_poll(void *objects)
{
	struct rusage before, after;

	MUST_SYS(getrusage(RUSAGE_THREAD, &before));
	CHECK_EQ(nt_wait_any(device, objects, NTSYNC_MAX_WAIT_COUNT, OTHER_ID, 1), -ETIMEDOUT);
	MUST_SYS(getrusage(RUSAGE_THREAD, &after));
	return after.ru_nvcsw - before.ru_nvcsw;
}

TEST(poll_never_sleeps_wherever_its_objects_change)
{
	struct worker *poller = worker_thread(STARVED_PRIO);
	int events[NTSYNC_MAX_WAIT_COUNT];

	for (size_t i = 0; i < ARRAY_SIZE(events); i++)
		events[i] = new_auto_event();
	for (uint64_t span = 0, was_cut = true; was_cut;) {
		set_context("after %d ns", (int)span);
		START(poller, step_call(count_sleeps_of_poll, events));
		was_cut = run_until_cut(poller, &span);
		MUST(nt_reset(events[0]));
		CHECK_EQ(FINISH(poller), 0);
	}
}

/* Whoever finds the semaphore taken knows that the event is set, so its own signal comes later. */
TEST(signal_is_not_overtaken_by_a_thread_that_has_seen_its_effect)
{
	struct worker *setter = worker_thread(STARVED_PRIO);
	struct worker *wants_all = worker_thread(STARVED_PRIO), *wants_any = worker_thread(STARVED_PRIO);
	int event = new_manual_event(), later = new_manual_event(), sem = new_sem(0);
	const int both[] = { event, sem }, either[] = { event, later };
	uint32_t before;

	for (uint64_t span = 0, was_cut = true; was_cut;) {
		struct ntsync_wait_args all = nt_wait_args(both, 2, OTHER_ID, NT_FOREVER);
		struct ntsync_wait_args any = nt_wait_args(either, 2, OTHER_ID, NT_FOREVER);

		set_context("after %d ns", (int)span);
		MUST(nt_release(sem, 1));
		post(wants_all, step_ioctl(device, NTSYNC_IOC_WAIT_ALL, &all));
		post(wants_any, step_ioctl(device, NTSYNC_IOC_WAIT_ANY, &any));
		START(setter, step_ioctl(event, NTSYNC_IOC_EVENT_SET, &before));
		was_cut = run_until_cut(setter, &span);
		if (try_take(sem) == -ETIMEDOUT)
			MUST(nt_set(later));
		else
			MUST(nt_release(sem, 1));
		run_those_above(1);
		CHECK_EQ(FINISH(wants_all), 0);
		CHECK_EQ(FINISH(wants_any), 0);
		CHECK_EQ(any.index, 0);
		MUST(nt_reset(event));
		MUST(nt_reset(later));
	}
}

/*
 * The helper wakes in the middle of a broadcast, either as its first waiter or by a signal. It has
 * to leave a pinned object, and then helps to wake the others.
 */
static void call_beside_a_broadcast(bool is_interrupted)
{
	struct worker *setter = worker_thread(STARVED_PRIO), *helper = worker_thread(FAINT), *others[8];
	int event = new_manual_event(), pinned = new_manual_event(), unrelated = new_channel();
	const int either[] = { pinned, event };
	uint32_t before;

	for (size_t i = 0; i < ARRAY_SIZE(others); i++)
		others[i] = worker_thread(STARVED_PRIO);
	post(worker_thread(STARVED_PRIO), step_wait_on(KIND_ALL, &pinned, 1));
	for (uint64_t span = 0, was_cut = true; was_cut;) {
		const pid_t last = others[ARRAY_SIZE(others) - 1]->tid;
		char state;

		set_context("%s, after %d ns", is_interrupted ? "interrupted" : "first", (int)span);
		for (size_t i = 0; i < ARRAY_SIZE(others); i++)
			post(others[i], step_wait(event));
		/* It keeps the rank that it has queued with. */
		set_prio(helper->tid, is_interrupted ? STARVED_PRIO : FAINT);
		post(helper, step_wait_on(KIND_ANY, either, 2));
		set_prio(helper->tid, FAINT);
		START(setter, step_ioctl(event, NTSYNC_IOC_EVENT_SET, &before));
		for (uint64_t lead = 0; is_interrupted && state_of(others[0]->tid) != 'R';)
			run_until_cut(setter, &lead);
		if (is_interrupted)
			signal_worker(helper);
		was_cut = run_until_cut(is_interrupted ? helper : setter, &span);
		state = state_of(last);
		CHECK_EQ(nt_reply(unrelated, 1), -ENOENT);
		CHECK_EQ(state_of(last), state);
		run_those_above(1);
		MUST(nt_reset(event));
	}
}

TEST(urgent_call_does_not_wait_for_a_broadcast_that_it_has_no_part_in)
{
	catch_signals(0);
	call_beside_a_broadcast(false);
	call_beside_a_broadcast(true);
}

static void poll_a_ready_file(uint64_t deadline)
{
	struct worker *poller = worker_thread(STARVED_PRIO);
	int events[NTSYNC_MAX_WAIT_COUNT], ring = new_eventfd(1);

	for (size_t i = 0; i < ARRAY_SIZE(events); i++)
		events[i] = new_auto_event();
	for (uint64_t span = 0, was_cut = true; was_cut;) {
		struct ntsync_wait_args poll = nt_wait_args(events, ARRAY_SIZE(events), OTHER_ID, deadline);

		set_context("deadline %d, after %d ns", (int)deadline, (int)span);
		poll.uring_fd = ring;
		START(poller, step_ioctl(device, NTSYNC_IOC_WAIT_ANY, &poll));
		was_cut = run_until_cut(poller, &span);
		MUST(nt_reset(events[0]));
		CHECK_EQ(FINISH(poller), 0);
		CHECK_EQ(poll.index, NTSYNC_INDEX_URING_READY);
	}
}

TEST(poll_reports_a_ready_file_wherever_its_objects_change)
{
	poll_a_ready_file(0);
	poll_a_ready_file(1);
}

/* Unlike sched_getparam(), this shows the priority that the scheduler goes by. */
static int running_prio(void)
{
	char text[512];
	int prio;

	MUST(read_file("/proc/thread-self/stat", text, sizeof(text)));
	CHECK_EQ(sscanf(strrchr(text, ')'), ") %*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %d",
			&prio), 1);
	return -1 - prio;
}

static void *check_own_prio(void *unused)
{
	CHECK_EQ(running_prio(), STARVED_PRIO);
	CHECK_EQ(prio_of(0), STARVED_PRIO);
	return unused;
}

static int64_t start_a_thread(void *thread)
{
	return -pthread_create(thread, NULL, check_own_prio, NULL);
}

TEST(child_has_no_boost_wherever_that_begins_or_ends)
{
	int mutex = new_mutex();
	struct worker *parent = HOLDING(STARVED_PRIO, mutex), *lender = worker_thread(URGENT);
	pthread_t child;

	catch_signals(0);
	for (int is_ending = 0; is_ending <= 1; is_ending++) {
		for (uint64_t span = 0, was_cut = true; was_cut;) {
			set_context("%s, after %d ns", is_ending ? "ending" : "boosting", (int)span);
			if (is_ending)
				post(lender, step_wait(mutex));
			START(parent, step_call(start_a_thread, &child));
			was_cut = run_until_cut(parent, &span);
			if (is_ending)
				MUST(nt_unlock(mutex, parent->tid));
			else
				START(lender, step_wait(mutex));
			run_those_above(1);
			MUST(FINISH(parent));
			MUST(-pthread_join(child, NULL));
			if (is_ending) {
				RUN(lender, step_unlock(mutex));
				RUN(parent, step_wait(mutex));
			} else {
				interrupt(lender);
			}
		}
	}
}

static uint64_t cpu_time_of(const struct worker *worker)
{
	clockid_t clock;

	MUST(-pthread_getcpuclockid(worker->thread, &clock));
	return clock_ns(clock);
}

/* If the two programs shared a sleeping lock, waiting for it would make the stranger run. */
TEST(stranger_is_not_needed_by_a_program_with_its_own_device)
{
	int strangers_device = device, strangers_mutex = new_mutex();
	struct worker *stranger = worker_thread(STARVED_PRIO), *owner, *urgent;
	int mutex;

	HOLDING(1, strangers_mutex);
	device = MUST(nt_open());
	mutex = new_mutex();
	owner = worker_thread(STARVED_PRIO);
	urgent = worker_thread(URGENT);
	catch_signals(0);
	for (uint64_t span = 0, was_cut = true; was_cut;) {
		uint64_t strangers_time;

		set_context("after %d ns", (int)span);
		post(owner, step_wait(mutex));
		START(stranger, on_device(step_wait(strangers_mutex), strangers_device));
		was_cut = run_until_cut(stranger, &span);
		strangers_time = cpu_time_of(stranger);
		START(owner, step_unlock(mutex));
		START(urgent, IN_TURN(step_wait(mutex), step_unlock(mutex)));
		run_those_above(HOG_PRIO);
		CHECK(!worker_is_busy(urgent));
		CHECK_EQ(cpu_time_of(stranger), strangers_time);
		run_those_above(1);
		CHECK_EQ(interrupt(stranger), -EINTR);
	}
}
