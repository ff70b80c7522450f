// SPDX-License-Identifier: GPL-2.0
/*
 * Threads make random calls at once, while the fds under them are closed and replaced. A second
 * process does the same on the same objects, and is killed half-way.
 */
#include <string.h>

#include "fuzz.h"
#include "harness.h"
#include "kernel_memory.h"
#include "rounds.h"

#define THREADS 5
#define RIVAL_THREADS 2
#define CALLS 2000
#define JANITOR_PRIO 99
#define JANITOR_PERIOD (2 * MSEC)

struct fuzzer {
	struct random random;
	struct arena argument_arena, list_arena;
	struct worker *worker;
	atomic_bool is_sending;
	/* A request that it has yet to answer. */
	int owed_channel;
	uint64_t owed_entry;
};

static struct fuzzer fuzzers[THREADS];
static int fuzzer_count;
static struct storm_totals *totals;
static atomic_int calls_left = CALLS;
static atomic_long ledger_balance;

static bool is_wait(const struct call *call)
{
	return call->command == NTSYNC_IOC_WAIT_ANY || call->command == NTSYNC_IOC_WAIT_ALL;
}

static bool is_create(const struct call *call)
{
	return call->command == NTSYNC_IOC_CREATE_SEM || call->command == NTSYNC_IOC_CREATE_MUTEX ||
	       call->command == NTSYNC_IOC_CREATE_EVENT || call->command == NTSYNC_IOC_CREATE_CHANNEL;
}

static bool is_possible_result(const struct call *call, int result)
{
	bool waits = is_wait(call) || call->command == NTSYNC_IOC_AGGREGATE_WAIT;
	bool sends = call->command == NTSYNC_IOC_CHANNEL_SEND_PI;
	bool tries = call->command == NTSYNC_IOC_CHANNEL_TRY_RECV2;

	switch (-result) {
	case EBADF:
	case EFAULT:
	case EINVAL:
	case ENOTTY:
		return true;
	case ENOMEM:
		return rounds.failslab;
	}
	if (call->must_fail)
		return false;
	switch (-result) {
	case 0:
		return !is_create(call);
	case ETIMEDOUT:
		return waits;
	case EOWNERDEAD:
		return waits || call->command == NTSYNC_IOC_MUTEX_READ;
	case EINTR:
		return waits || sends || (is_receive(call) && !tries);
	case EAGAIN:
		return sends || tries;
	case EPIPE:
		return sends;
	case ENOENT:
		return call->command == NTSYNC_IOC_CHANNEL_REPLY;
	case EOVERFLOW:
		return call->command == NTSYNC_IOC_SEM_RELEASE;
	case EPERM:
		return call->command == NTSYNC_IOC_MUTEX_UNLOCK || call->command == NTSYNC_IOC_MUTEX_KILL;
	default:
		return result > 0 && is_create(call);
	}
}

static void account_for_wait(const struct call *call, uint32_t index)
{
	const struct ntsync_wait_args *wait = &call->wait;

	if ((wait->uring_fd && index == NTSYNC_INDEX_URING_READY) ||
	    (wait->alert && index == wait->count))
		return;
	if (call->command == NTSYNC_IOC_WAIT_ANY) {
		CHECK_RANGE(index, 0, (int64_t)wait->count - 1);
		ledger_balance -= call->objects[index] == LEDGER_FD;
		return;
	}
	CHECK_EQ(index, 0);
	for (uint32_t i = 0; i < wait->count; i++)
		ledger_balance -= call->objects[i] == LEDGER_FD;
}

static void account_for_aggregate(const struct call *call, uint32_t index)
{
	CHECK_RANGE(index, 0, (int64_t)call->aggregate.nb_sources - 1);
	ledger_balance -= call->sources[index].type == NTSYNC_AGG_OBJECT &&
			  call->sources[index].fd == LEDGER_FD;
}

/* The slot may hold another channel by now, so the reply can fail. */
static void pay_owed_reply(struct fuzzer *self)
{
	if (self->owed_channel)
		nt_reply(self->owed_channel, self->owed_entry);
	self->owed_channel = 0;
}

static void follow_up(struct fuzzer *self, const struct call *call, const void *output, int result)
{
	struct call after;

	/* `output` may be misaligned. */
	memcpy(&after.wait, output, _IOC_SIZE(call->command));
	if (is_create(call)) {
		put_in_slot(&self->random, call->kind, result);
	} else if (is_wait(call)) {
		account_for_wait(call, after.wait.index);
	} else if (call->command == NTSYNC_IOC_AGGREGATE_WAIT) {
		account_for_aggregate(call, after.aggregate.fired_index);
	} else if (is_receive(call)) {
		pay_owed_reply(self);
		self->owed_channel = call->fd;
		self->owed_entry = after.entry_id;
	}
}

static struct placed place_arguments(struct fuzzer *self, struct call *call)
{
	uint64_t list = arena_place(&self->list_arena, call->list_at, call->objects, call->list_size,
				    &self->random).address;

	if (is_wait(call))
		call->wait.objs = list;
	else if (call->command == NTSYNC_IOC_AGGREGATE_WAIT)
		call->aggregate.sources = list;
	return arena_place(&self->argument_arena, call->argument_at, &call->wait,
			   _IOC_SIZE(call->command), &self->random);
}

static void make_random_call(struct fuzzer *self)
{
	bool short_of_memory = rounds.failslab && random_percent(&self->random, 10);
	struct placed argument;
	struct call call;
	int result;

	draw_call(&call, &self->random);
	argument = place_arguments(self, &call);
	if (short_of_memory)
		fail_own_allocation(random_between(&self->random, 1, 4));
	self->is_sending = call.command == NTSYNC_IOC_CHANNEL_SEND_PI;
	result = nt_ioctl(call.fd, call.command, (void *)(uintptr_t)argument.address);
	self->is_sending = false;
	if (short_of_memory)
		fail_own_allocation(0);

	if (!is_possible_result(&call, result))
		FAIL("%s ioctl %#x on fd %d (%s, list %s) returned %d",
		     call.must_fail ? "invalid" : "valid", call.command, call.fd,
		     placement_name(call.argument_at), placement_name(call.list_at), result);
	totals->calls++;
	if (result >= 0 || result == -EOWNERDEAD) {
		totals->succeeded++;
		follow_up(self, &call, argument.bytes, result);
	}
}

static void reschedule_someone(struct random *random)
{
	pid_t tid = fuzzers[random_below(random, fuzzer_count)].worker->tid;

	set_prio(tid, random_percent(random, 50) ? 0 : random_between(random, 1, JANITOR_PRIO - 1));
}

static int64_t fuzz(void *data)
{
	struct fuzzer *self = data;

	while (calls_left-- > 0) {
		make_random_call(self);
		if (random_percent(&self->random, 70))
			pay_owed_reply(self);
		if (random_percent(&self->random, 10))
			disturb_slots(&self->random);
		if (random_percent(&self->random, 2))
			reschedule_someone(&self->random);
		if (random_percent(&self->random, 3) && nt_release(LEDGER_FD, 1) >= 0)
			ledger_balance++;
	}
	pay_owed_reply(self);
	return 0;
}

static void start_fuzzers(struct random *random, int count)
{
	fuzzer_count = count;
	for (int i = 0; i < count; i++) {
		fuzzers[i].random = random_split(random);
		fuzzers[i].argument_arena = arena_new();
		fuzzers[i].list_arena = arena_new();
		fuzzers[i].worker = worker_thread(0);
	}
	for (int i = 0; i < count; i++)
		START(fuzzers[i].worker, step_call(fuzz, &fuzzers[i]));
}

/*
 * Frees the fuzzers that sleep, and says whether any can go on. A sender whose channel was closed
 * with its request in hand cannot: it stays until the process ends.
 */
static bool nudge_fuzzers(struct random *random)
{
	bool any_can_go_on = false;

	sleep_ns(JANITOR_PERIOD);
	for (int i = 0; i < fuzzer_count; i++) {
		bool is_stuck = fuzzers[i].is_sending && calls_left <= 0;

		if (!worker_is_busy(fuzzers[i].worker) || is_stuck)
			continue;
		any_can_go_on = true;
		MUST(signal_thread(fuzzers[i].worker->tid,
				   random_percent(random, 75) ? SIGNAL_INTERRUPT : SIGNAL_RESTART));
	}
	return any_can_go_on;
}

static pid_t start_rival(struct random random)
{
	pid_t rival = MUST_SYS(fork());

	if (rival)
		return rival;
	/* What a process took as it was killed could not be accounted for. */
	close(LEDGER_FD);
	start_fuzzers(&random, RIVAL_THREADS);
	while (nudge_fuzzers(&random))
		;
	for (;;)
		pause();
}

static bool all_are_sending(void)
{
	for (int i = 0; i < fuzzer_count; i++)
		if (!fuzzers[i].is_sending)
			return false;
	return true;
}

void run_storm(uint64_t seed, struct storm_totals *shared_totals)
{
	struct random random = { seed };
	int rival_dies_at = random_between(&random, 1, CALLS);
	pid_t rival;

	totals = shared_totals;
	set_prio(0, JANITOR_PRIO);
	fill_slots(&random);
	rival = start_rival(random_split(&random));
	start_fuzzers(&random, THREADS);

	while (calls_left > rival_dies_at && !all_are_sending())
		nudge_fuzzers(&random);
	MUST_SYS(kill(rival, SIGKILL));
	CHECK_EQ(exit_status_of(rival), 128 + SIGKILL);
	while (nudge_fuzzers(&random))
		;
	CHECK_EQ(nt_sem_count(LEDGER_FD), ledger_balance);
}
