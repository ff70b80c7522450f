// SPDX-License-Identifier: GPL-2.0
/*
 * Carries out a sequence on whichever driver is loaded.
 *
 * There is one CPU, and the callers outrank the thread that directs them. So whenever it runs,
 * each caller has either returned or gone to sleep, and a sequence always takes the same course.
 */
#include <string.h>

#include "differential.h"
#include "harness.h"
#include "rounds.h"
#include "ticks.h"

#define LOW_PRIO 1
#define CALLER_PRIO 10
#define MAX_QUEUES (NTSYNC_MAX_WAIT_COUNT + 1)

struct caller {
	struct worker *worker;
	struct arena argument_arena, objects_arena;
	bool in_call;
	struct operation call;
	struct placed argument;
	/* The objects on which it stands as mainline's wait-any does, the alert included. */
	int any_queues[MAX_QUEUES], any_queue_count;
};

static struct caller callers[CALLERS];
static struct random draws;
static unsigned int tick;
/* Tells objects apart, as slots change and share them. */
static int object_ids[SLOTS], last_object_id;

static void move_fd(int from, int to)
{
	MUST_SYS(dup2(from, to));
	close(from);
}

static void fill_slot(int slot, int object)
{
	move_fd(object, FIRST_SLOT_FD + slot);
	object_ids[slot] = ++last_object_id;
}

static void set_up(void)
{
	set_prio(0, LOW_PRIO);
	set_clock_to_tick(tick);
	move_fd(MUST(nt_open()), DEVICE_FD);
	move_fd(MUST(nt_open()), OTHER_DEVICE_FD);
	move_fd(MUST_SYS(open("/dev/null", O_RDONLY)), PLAIN_FILE_FD);
	for (int slot = 0; slot < SLOTS; slot += KINDS) {
		fill_slot(slot + SEMAPHORE, MUST(nt_create_sem(DEVICE_FD, 0, 3)));
		fill_slot(slot + MUTEX, MUST(nt_create_mutex(DEVICE_FD, 0, 0)));
		fill_slot(slot + EVENT, MUST(nt_create_event(DEVICE_FD, !slot, false)));
	}
	for (int i = 0; i < CALLERS; i++) {
		callers[i].worker = worker_thread(CALLER_PRIO);
		callers[i].argument_arena = arena_new();
		callers[i].objects_arena = arena_new();
	}
}

static int object_id_of(int fd)
{
	return fd >= FIRST_SLOT_FD && fd < FIRST_SLOT_FD + SLOTS ? object_ids[fd - FIRST_SLOT_FD] : 0;
}

static uint32_t listed_count(const struct operation *wait)
{
	return wait->wait.count < ARRAY_SIZE(wait->objects) ? wait->wait.count : 0;
}

static bool has_wait_any(int object_id, const struct caller *except)
{
	for (const struct caller *caller = callers; caller < callers + CALLERS; caller++) {
		if (caller == except || !caller->in_call)
			continue;
		for (int i = 0; i < caller->any_queue_count; i++)
			if (caller->any_queues[i] == object_id)
				return true;
	}
	return false;
}

/* Mainline serves a wait-all before an older wait-any, where the contract goes by arrival. */
static bool would_overtake(const struct caller *caller, const struct operation *wait)
{
	if (wait->command != NTSYNC_IOC_WAIT_ALL)
		return false;
	for (uint32_t i = 0; i < listed_count(wait); i++)
		if (has_wait_any(object_id_of(wait->objects[i]), caller))
			return true;
	return false;
}

static void note_queues(struct caller *caller)
{
	const struct operation *wait = &caller->call;
	int count = 0;

	if (wait->command == NTSYNC_IOC_WAIT_ANY)
		for (uint32_t i = 0; i < listed_count(wait); i++)
			caller->any_queues[count++] = object_id_of(wait->objects[i]);
	caller->any_queues[count++] = object_id_of(wait->wait.alert);
	caller->any_queue_count = count;
}

/* One caller always stays free, or the sequence could not go on. */
static bool is_last_free(const struct caller *caller)
{
	for (const struct caller *other = callers; other < callers + CALLERS; other++)
		if (other != caller && !other->in_call)
			return false;
	return true;
}

static void prepare_wait(struct caller *caller, struct operation *wait, bool on_mainline)
{
	if (is_last_free(caller) || would_overtake(caller, wait))
		make_poll(wait);
	wait->wait.objs = arena_place(&caller->objects_arena, wait->objects_at, wait->objects,
				      listed_count(wait) * sizeof(int), &draws).address;
	/* Mainline refuses owner 0 only since 7.3, but has always refused these flags. */
	if (on_mainline && !wait->wait.owner)
		wait->wait.flags = UINT32_MAX;
}

static void start_call(struct operation *call, bool on_mainline)
{
	struct caller *caller;

	while (callers[call->caller].in_call)
		call->caller = (call->caller + 1) % CALLERS;
	caller = &callers[call->caller];
	if (is_wait(call))
		prepare_wait(caller, call, on_mainline);
	caller->call = *call;
	caller->in_call = true;
	note_queues(caller);
	caller->argument = arena_place(&caller->argument_arena, call->argument_at, call->words,
				       _IOC_SIZE(call->command), &draws);
	START(caller->worker,
	      step_ioctl(call->fd, call->command, (void *)(uintptr_t)caller->argument.address));
}

static void send_signal(struct operation *signal)
{
	struct caller *caller = &callers[signal->caller];

	/* A wait that restarts looks up its fds again, and goes to the back. */
	if (would_overtake(caller, &caller->call))
		signal->action = INTERRUPT;
	note_queues(caller);
	MUST(signal_thread(caller->worker->tid,
			   signal->action == RESTART ? SIGNAL_RESTART : SIGNAL_INTERRUPT));
}

static void carry_out(struct operation *operation, bool on_mainline)
{
	switch (operation->action) {
	case CALL:
		start_call(operation, on_mainline);
		break;
	case INTERRUPT:
	case RESTART:
		send_signal(operation);
		break;
	case TICK:
		set_clock_to_tick(++tick);
		break;
	case DUPLICATE:
		MUST_SYS(dup2(operation->fd, FIRST_SLOT_FD + operation->slot));
		object_ids[operation->slot] = object_id_of(operation->fd);
	}
}

static bool is_due(const struct operation *call)
{
	return call->patience == RETURNS ||
	       (call->patience == UNTIL_TICK && call->wait.timeout <= deadline_at_tick(tick));
}

static struct call_outcome observe_caller(struct caller *caller)
{
	const struct operation *call = &caller->call;
	struct call_outcome outcome = { .state = RETURNED };
	size_t size = _IOC_SIZE(call->command);

	if (!caller->in_call)
		return (struct call_outcome){ .state = NO_CALL };
	/* A timer fires in its own time, so a call that is due is waited for. */
	if (worker_is_busy(caller->worker) && !is_due(call))
		return (struct call_outcome){ .state = BLOCKED };

	outcome.result = FINISH(caller->worker);
	caller->in_call = false;
	if (outcome.result > 0)
		fill_slot(call->slot, outcome.result);
	/* How much a failed copy has written is nobody's promise. */
	if (outcome.result != -EFAULT) {
		memcpy(outcome.changed_bits, caller->argument.bytes, size);
		for (size_t i = 0; i < size / sizeof(uint32_t); i++)
			outcome.changed_bits[i] ^= call->words[i];
	}
	return outcome;
}

static void observe(struct outcome *outcome)
{
	static const unsigned int reads[KINDS] = {
		[SEMAPHORE] = NTSYNC_IOC_SEM_READ,
		[MUTEX] = NTSYNC_IOC_MUTEX_READ,
		[EVENT] = NTSYNC_IOC_EVENT_READ,
	};

	memset(outcome, 0, sizeof(*outcome));
	for (int i = 0; i < CALLERS; i++)
		outcome->calls[i] = observe_caller(&callers[i]);
	for (int slot = 0; slot < SLOTS; slot++) {
		struct object_state *state = &outcome->objects[slot];

		state->result = nt_ioctl(FIRST_SLOT_FD + slot, reads[slot % KINDS], state->words);
	}
}

void run_sequence(uint64_t seed, struct history *history, const struct transcript *expected)
{
	draws.state = seed;
	history->length = 0;
	set_up();
	for (int i = 0; i < OPERATIONS; i++) {
		struct operation *operation = &history->operations[history->length++];
		struct outcome *seen = &history->seen.outcomes[i];

		*operation = random_operation(&draws, tick);
		carry_out(operation, !expected);
		observe(seen);
		if (expected && memcmp(seen, &expected->outcomes[i], sizeof(*seen)))
			FAIL("the drivers differ at operation %d", i);
	}
}
