// SPDX-License-Identifier: GPL-2.0
#include "worker.h"

#include <limits.h>
#include <linux/futex.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "clock.h"
#include "process.h"
#include "task.h"

#define STACK_SIZE (128 * 1024)

enum phase { IDLE, POSTED, RUNNING };

static void enter_phase(struct worker *worker, enum phase phase)
{
	worker->phase = phase;
	syscall(SYS_futex, &worker->phase, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

/* Sleeps while the worker is in `phase`, for `span` at most; 0 is no limit. */
static void doze(struct worker *worker, enum phase phase, uint64_t span)
{
	struct timespec limit = { .tv_sec = span / SEC, .tv_nsec = span % SEC };

	syscall(SYS_futex, &worker->phase, FUTEX_WAIT, phase, span ? &limit : NULL, NULL, 0);
}

/* Dozes until the step returns or the next pause is over; false once patience has run out. */
static bool await_step(struct worker *worker, struct backoff *backoff)
{
	uint64_t pause = backoff_next(backoff);
	enum phase phase = worker->phase;

	if (pause && phase != IDLE)
		doze(worker, phase, pause);
	return pause;
}

static void *serve(void *argument)
{
	struct worker *self = argument;

	for (;;) {
		while (self->phase == IDLE)
			doze(self, IDLE, 0);
		if (!self->step.run)
			return NULL;
		self->phase = RUNNING;
		self->result = self->step.run(self, &self->step);
		enter_phase(self, IDLE);
	}
}

static int64_t introduce(struct worker *self, const struct step *step)
{
	(void)step;
	self->tid = gettid();
	set_prio(0, self->first_prio);
	return 0;
}

static struct worker *new_worker(int prio)
{
	struct worker *worker = shared_memory(sizeof(*worker));

	worker->first_prio = prio;
	worker->step.run = introduce;
	worker->phase = POSTED;
	return worker;
}

struct worker *worker_thread(int prio)
{
	struct worker *worker = new_worker(prio);
	pthread_attr_t attributes;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);
	MUST(-pthread_create(&worker->thread, &attributes, serve, worker));
	pthread_attr_destroy(&attributes);
	FINISH(worker);
	return worker;
}

struct worker *worker_process(int prio)
{
	struct worker *worker = new_worker(prio);

	worker->is_process = true;
	if (!MUST_SYS(fork())) {
		serve(worker);
		_exit(0);
	}
	FINISH(worker);
	return worker;
}

void worker_end(struct worker *worker)
{
	START(worker, (struct step){ 0 });
	if (worker->is_process) {
		CHECK_EQ(exit_status_of(worker->tid), 0);
	} else {
		MUST(-pthread_join(worker->thread, NULL));
		/* A lookup in /proc would spin on an exiting thread that it preempted. */
		EVENTUALLY_EQ(or_errno(tgkill(getpid(), worker->tid, 0)), -ESRCH);
	}
	munmap(worker, sizeof(*worker));
}

void worker_kill(struct worker *worker)
{
	CHECK(worker->is_process);
	MUST_SYS(kill(worker->tid, SIGKILL));
	CHECK_EQ(exit_status_of(worker->tid), 128 + SIGKILL);
}

bool worker_is_busy(const struct worker *worker)
{
	return worker->phase != IDLE;
}

bool worker_settles_asleep(struct worker *worker)
{
	struct backoff backoff = backoff_start();

	while (worker_is_busy(worker)) {
		if (!await_step(worker, &backoff))
			FAIL("worker %d neither returns nor sleeps; its state is '%c'", worker->tid,
			     state_of(worker->tid) ?: '-');
		/* An idle worker sleeps too, so the phase is read on both sides. */
		if (worker->phase == RUNNING && is_asleep(worker->tid) && worker_is_busy(worker))
			return true;
	}
	return false;
}

void worker_start_at(struct place at, struct worker *worker, struct step step)
{
	if (worker_is_busy(worker))
		fail_at(at, "the worker is still in its last step");
	worker->step = step;
	enter_phase(worker, POSTED);
}

int64_t worker_finish_at(struct place at, struct worker *worker)
{
	struct backoff backoff = backoff_start();

	while (worker_is_busy(worker))
		if (!await_step(worker, &backoff))
			fail_at(at, "the step does not return; the worker's state is '%c'",
				state_of(worker->tid) ?: '-');
	return worker->result;
}

int64_t worker_try_at(struct place at, struct worker *worker, struct step step)
{
	worker_start_at(at, worker, step);
	return worker_finish_at(at, worker);
}

void worker_check_blocked_at(struct place at, struct worker *worker)
{
	if (worker_settles_asleep(worker))
		return;
	must_at(at, "a step that should block", worker->result);
	fail_at(at, "a step that should block returned %lld", (long long)worker->result);
}

void worker_block_at(struct place at, struct worker *worker, struct step step)
{
	worker_start_at(at, worker, step);
	worker_check_blocked_at(at, worker);
}
