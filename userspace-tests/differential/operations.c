// SPDX-License-Identifier: GPL-2.0
/* Draws operations: mostly valid ones, on few enough objects and owners that they collide. */
#include "differential.h"
#include "ticks.h"

/* How often each part of a call is wrong. */
#define FAULT_PERCENT 3

static bool is_faulty(struct random *random)
{
	return random_percent(random, FAULT_PERCENT);
}

static int slot_of_kind(struct random *random, enum kind kind)
{
	return kind + KINDS * random_below(random, SLOTS / KINDS);
}

static int any_object(struct random *random)
{
	return FIRST_SLOT_FD + random_below(random, SLOTS);
}

static int wrong_fd(struct random *random)
{
	return RANDOM_OF(random, DEVICE_FD, PLAIN_FILE_FD, CLOSED_FD, -1, INT32_MAX, INT32_MIN);
}

static int object_of_kind(struct random *random, enum kind kind)
{
	if (!is_faulty(random))
		return FIRST_SLOT_FD + slot_of_kind(random, kind);
	return random_percent(random, 70) ? any_object(random) : wrong_fd(random);
}

static int some_device(struct random *random)
{
	if (!is_faulty(random))
		return DEVICE_FD;
	return random_percent(random, 70) ? OTHER_DEVICE_FD : any_object(random);
}

static uint32_t some_count(struct random *random)
{
	if (random_percent(random, 85))
		return random_below(random, 4);
	return RANDOM_OF(random, INT32_MAX, 1u << 31, UINT32_MAX - 1, UINT32_MAX);
}

static uint32_t some_owner(struct random *random)
{
	return is_faulty(random) ? RANDOM_OF(random, 0, UINT32_MAX) : random_between(random, 1, 3);
}

static void draw_create(struct operation *create, struct random *random)
{
	create->fd = some_device(random);
	create->slot = random_below(random, SLOTS);
	create->words[0] = some_count(random);
	create->words[1] = some_count(random);
	switch (create->slot % KINDS) {
	case SEMAPHORE:
		create->command = NTSYNC_IOC_CREATE_SEM;
		break;
	case MUTEX:
		create->command = NTSYNC_IOC_CREATE_MUTEX;
		if (random_percent(random, 40))
			create->words[0] = create->words[1] = 0;
		break;
	default:
		create->command = NTSYNC_IOC_CREATE_EVENT;
		if (random_percent(random, 50))
			create->words[0] = 0;
	}
}

static void draw_object_call(struct operation *call, struct random *random)
{
	static const struct {
		unsigned int command;
		enum kind kind;
	} calls[] = {
		{ NTSYNC_IOC_SEM_RELEASE, SEMAPHORE },	{ NTSYNC_IOC_SEM_READ, SEMAPHORE },
		{ NTSYNC_IOC_MUTEX_UNLOCK, MUTEX },	{ NTSYNC_IOC_MUTEX_KILL, MUTEX },
		{ NTSYNC_IOC_MUTEX_READ, MUTEX },	{ NTSYNC_IOC_EVENT_SET, EVENT },
		{ NTSYNC_IOC_EVENT_RESET, EVENT },	{ NTSYNC_IOC_EVENT_PULSE, EVENT },
		{ NTSYNC_IOC_EVENT_READ, EVENT },
	};
	static const unsigned int weights[ARRAY_SIZE(calls)] = { 6, 1, 12, 4, 1, 4, 4, 3, 1 };
	unsigned int choice = random_weighted(random, weights, ARRAY_SIZE(weights));

	call->command = calls[choice].command;
	call->fd = object_of_kind(random, calls[choice].kind);
	call->words[0] = calls[choice].kind == MUTEX ? some_owner(random) : some_count(random);
	call->words[1] = random_next(random);
}

static void draw_unknown_call(struct operation *call, struct random *random)
{
	call->fd = random_percent(random, 50) ? DEVICE_FD : any_object(random);
	call->command = RANDOM_OF(random, _IO('N', 0x7f), _IOWR('N', 0x8f, __u32),
				  _IOWR('N', 0x82, __u64), _IOW('N', 0x81, __u32),
				  _IOR('M', 0x88, __u32));
}

static void draw_deadline(struct operation *wait, struct random *random, unsigned int tick)
{
	wait->patience = RANDOM_OF(random, RETURNS, RETURNS, UNTIL_TICK, FOREVER);
	wait->wait.flags = random_percent(random, 20) ? NTSYNC_WAIT_REALTIME : 0;
	switch (wait->patience) {
	case RETURNS:
		wait->wait.timeout = RANDOM_OF(random, 0, 0, 0, 1, MSEC);
		break;
	case UNTIL_TICK:
		wait->wait.flags = NTSYNC_WAIT_REALTIME;
		wait->wait.timeout = deadline_at_tick(tick + random_between(random, 1, 2));
		break;
	case FOREVER:
		/* What mainline makes of any later deadline depends on the other timers of the CPU. */
		wait->wait.timeout = RANDOM_OF(random, NT_FOREVER, NT_FOREVER, INT64_MAX);
	}
}

static void draw_wait(struct operation *wait, struct random *random, unsigned int tick)
{
	struct ntsync_wait_args *args = &wait->wait;

	wait->fd = some_device(random);
	wait->command = random_percent(random, 60) ? NTSYNC_IOC_WAIT_ANY : NTSYNC_IOC_WAIT_ALL;
	args->owner = some_owner(random);
	args->index = random_next(random);
	args->count = RANDOM_OF(random, 1, 1, 1, 1, 2, 2, 2, 3, 3, 5);
	if (is_faulty(random))
		args->count = RANDOM_OF(random, 0, 0, 9, 63, 64, 65, 1u << 30, UINT32_MAX);
	for (size_t i = 0; i < ARRAY_SIZE(wait->objects); i++)
		wait->objects[i] = any_object(random);
	if (is_faulty(random))
		wait->objects[random_below(random, 3)] = wrong_fd(random);
	if (random_percent(random, 25))
		args->alert = object_of_kind(random, EVENT);
	if (is_faulty(random))
		wait->objects_at = random_below(random, PLACEMENTS);
	draw_deadline(wait, random, tick);
	if (is_faulty(random))
		args->flags |= 2u << random_below(random, 31);
	/* An open fd that is no eventfd: the only nonzero uring_fd on which the drivers agree. */
	if (wait->objects_at == AT_PLAIN && random_percent(random, 1))
		args->uring_fd = PLAIN_FILE_FD;
}

static void draw_call(struct operation *call, struct random *random, unsigned int tick)
{
	enum { CREATE, OBJECT_CALL, WAIT, UNKNOWN };
	static const unsigned int weights[] = {
		[CREATE] = 8, [OBJECT_CALL] = 55, [WAIT] = 36, [UNKNOWN] = 1,
	};

	switch (random_weighted(random, weights, ARRAY_SIZE(weights))) {
	case CREATE:
		draw_create(call, random);
		break;
	case OBJECT_CALL:
		draw_object_call(call, random);
		break;
	case WAIT:
		draw_wait(call, random, tick);
		break;
	default:
		draw_unknown_call(call, random);
	}
	/* A wait that cannot write its index loses the object on mainline; ours may not. */
	if (random_percent(random, 2 * FAULT_PERCENT))
		call->argument_at = random_below(random, is_wait(call) ? AT_READ_ONLY : PLACEMENTS);
}

struct operation random_operation(struct random *random, unsigned int tick)
{
	static const unsigned int weights[] = {
		[CALL] = 186, [INTERRUPT] = 5, [RESTART] = 5, [TICK] = 3, [DUPLICATE] = 1,
	};
	struct operation operation = { 0 };

	operation.action = random_weighted(random, weights, ARRAY_SIZE(weights));
	operation.caller = random_below(random, CALLERS);
	if (operation.action == CALL) {
		draw_call(&operation, random, tick);
	} else if (operation.action == DUPLICATE) {
		operation.slot = random_below(random, SLOTS);
		operation.fd = FIRST_SLOT_FD + slot_of_kind(random, operation.slot % KINDS);
	}
	return operation;
}

void make_poll(struct operation *wait)
{
	wait->patience = RETURNS;
	wait->wait.timeout = NT_POLL;
}
