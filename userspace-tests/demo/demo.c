// SPDX-License-Identifier: GPL-2.0
/*
 * Priority inversion, as an audio program meets it. Once a period, a real-time thread needs a
 * mutex that ordinary threads also use, while other threads keep the CPU busy. Nothing is staged:
 * the scheduler decides who is preempted, and when. scripts/demo runs this on each driver.
 */
#include <sys/mman.h>

#include "../bench/figure.h"
#include "../bench/load.h"

#define AUDIO_PRIO 80
/* 128 frames at 48 kHz. */
#define PERIOD (SEC * 128 / 48000)
#define PERIODS 1500
#define AUDIO_WORK (1000 * USEC)

#define LOAD_THREADS 6
#define LONGEST_CHAIN 3
/* What each ordinary thread computes with its mutex, and then without. */
#define WORK_INSIDE (200 * USEC)
#define WORK_OUTSIDE (300 * USEC)

/* An ordinary thread. Inside its own mutex it also needs that of the `next` one, if any. */
struct holder {
	int mutex;
	const struct holder *next;
	pid_t tid;
	atomic_int highest_prio;
};

struct tally {
	uint64_t missed, blocked, overtaken;
	uint64_t total_wait, longest_wait;
};

static atomic_ulong load_progress;

static void lock(int mutex)
{
	MUST(nt_wait_one(device, mutex, gettid(), NT_FOREVER));
}

static void unlock(int mutex)
{
	MUST(nt_unlock(mutex, gettid()));
}

static _Noreturn int64_t use_mutex(void *data)
{
	struct holder *self = data;

	for (;;) {
		int prio;

		lock(self->mutex);
		work(WORK_INSIDE);
		if (self->next) {
			lock(self->next->mutex);
			unlock(self->next->mutex);
		}
		prio = prio_of(0);
		if (prio > self->highest_prio)
			self->highest_prio = prio;
		unlock(self->mutex);
		work(WORK_OUTSIDE);
	}
}

static void sleep_until(uint64_t instant)
{
	const struct timespec time = { .tv_sec = instant / SEC, .tv_nsec = instant % SEC };

	MUST(-clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL));
}

static void lock_and_tally(int mutex, struct tally *tally)
{
	const bool held = MUST(nt_mutex_owner(mutex));
	const unsigned long progress = load_progress;
	const uint64_t asked = now_ns();
	uint64_t wait;

	lock(mutex);
	wait = now_ns() - asked;
	if (!held)
		return;
	tally->blocked++;
	tally->overtaken += load_progress != progress;
	tally->total_wait += wait;
	if (wait > tally->longest_wait)
		tally->longest_wait = wait;
}

/* A period counts as missed if its work ends late, or if it passes while an earlier one waits. */
static struct tally play_audio(int mutex)
{
	const uint64_t start = now_ns();
	struct tally tally = { .missed = PERIODS };

	for (uint64_t period = 0; period < PERIODS;) {
		uint64_t ended_in;

		sleep_until(start + period * PERIOD);
		lock_and_tally(mutex, &tally);
		unlock(mutex);
		work(AUDIO_WORK);
		ended_in = (now_ns() - start) / PERIOD;
		if (ended_in == period)
			tally.missed--;
		period = ended_in + 1;
	}
	return tally;
}

static void play_scene(const char *name, int length)
{
	static struct holder holders[LONGEST_CHAIN];
	const struct holder *farthest = &holders[length - 1];
	struct tally tally;
	int still_boosted = 0;

	pin_to_cpu(0, 0);
	set_prio(0, AUDIO_PRIO);
	device = MUST(nt_open());
	for (int i = length - 1; i >= 0; i--) {
		holders[i].mutex = new_mutex();
		holders[i].next = i + 1 < length ? &holders[i + 1] : NULL;
		holders[i].tid = spawn(0, use_mutex, &holders[i])->tid;
	}
	start_load(LOAD_THREADS, &load_progress);
	MUST_SYS(mlockall(MCL_CURRENT));

	tally = play_audio(holders[0].mutex);
	for (int i = 0; i < length; i++)
		still_boosted += policy_of(holders[i].tid) != SCHED_OTHER;

	report(length, "%s.holders", name);
	report(tally.blocked, "%s.blocked", name);
	report(tally.overtaken, "%s.overtaken", name);
	report(tally.total_wait / (tally.blocked ?: 1), "%s.mean_wait", name);
	report(tally.longest_wait, "%s.longest_wait", name);
	report(tally.missed, "%s.missed", name);
	report(farthest->highest_prio, "%s.holder_prio", name);
	report(still_boosted, "%s.still_boosted", name);
}

static void directly(void)
{
	play_scene("direct", 1);
}

static void through_a_chain(void)
{
	play_scene("chain", LONGEST_CHAIN);
}

int main(void)
{
	report(AUDIO_PRIO, "audio_prio");
	report(PERIOD, "period");
	report(PERIODS, "periods");
	report(AUDIO_WORK, "audio_work");
	report(WORK_INSIDE, "holder_work");
	report(LOAD_THREADS, "load_threads");
	IN_CHILD(directly);
	IN_CHILD(through_a_chain);
	return 0;
}
