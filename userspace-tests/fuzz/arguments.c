// SPDX-License-Identifier: GPL-2.0
/* Draws calls in which each part is now and then wrong, so that most get past the first check. */
#include <poll.h>
#include <string.h>

#include "clock.h"
#include "fuzz.h"

#define FAULT_PERCENT 5

static bool is_faulty(struct random *random)
{
	return random_percent(random, FAULT_PERCENT);
}

/* Whether to make this part one that the driver has to refuse. */
static bool spoils(struct call *call, struct random *random)
{
	bool faulty = is_faulty(random);

	call->must_fail |= faulty;
	return faulty;
}

static uint32_t extreme_word(struct random *random)
{
	return RANDOM_OF(random, 0, 1, 1024, 1025, INT32_MAX, 1u << 31, UINT32_MAX - 1, UINT32_MAX,
			 (uint32_t)random_next(random));
}

static uint32_t small_word(struct random *random)
{
	return is_faulty(random) ? extreme_word(random) : random_below(random, 4);
}

static uint32_t some_owner(struct random *random)
{
	return is_faulty(random) ? extreme_word(random) : (uint32_t)random_between(random, 1, 3);
}

/* Never 0, and never the one flag that exists. */
static uint32_t stray_bit(struct random *random)
{
	return 2u << random_below(random, 31);
}

static int some_fd(struct random *random, enum kind kind)
{
	if (!is_faulty(random))
		return slot_of_kind(random, kind);
	if (random_percent(random, 70))
		return slot_of_kind(random, random_below(random, KINDS));
	return RANDOM_OF(random, MAIN_DEVICE_FD, CLOSED_FD, -1, AT_FDCWD, INT32_MAX, INT32_MIN);
}

static int some_device(struct random *random)
{
	return is_faulty(random) ? some_fd(random, DEVICE) : MAIN_DEVICE_FD;
}

static int some_waited_object(struct random *random, enum kind last_kind)
{
	if (random_percent(random, 15))
		return LEDGER_FD;
	return some_fd(random, random_between(random, SEMAPHORE, last_kind));
}

static uint64_t some_deadline(struct random *random, bool on_wall_clock)
{
	if (random_percent(random, 20))
		return RANDOM_OF(random, 1, INT64_MAX - 1, INT64_MAX, INT64_MIN, -2, -1, -1,
				 random_next(random));
	if (random_percent(random, 50))
		return NT_POLL;
	return clock_ns(on_wall_clock ? CLOCK_REALTIME : CLOCK_MONOTONIC) +
	       random_below(random, 500 * USEC);
}

static uint32_t some_list_length(struct call *call, struct random *random)
{
	if (spoils(call, random))
		return RANDOM_OF(random, MAX_LISTED, 1u << 28, (1u << 30) + 1, UINT32_MAX);
	if (random_percent(random, 15))
		return random_between(random, 0, NTSYNC_MAX_WAIT_COUNT);
	return random_between(random, 1, 3);
}

static bool is_readable(enum placement placement)
{
	return placement < AT_UNMAPPED_TAIL || placement >= AT_READ_ONLY;
}

static enum placement some_placement(struct random *random)
{
	return random_percent(random, 3 * FAULT_PERCENT) ? random_below(random, PLACEMENTS) : AT_PLAIN;
}

static uint32_t place_list(struct call *call, struct random *random, uint32_t length, size_t item)
{
	uint32_t listed = length < MAX_LISTED ? length : MAX_LISTED;

	call->list_size = listed * item;
	call->list_at = some_placement(random);
	call->must_fail |= listed && !is_readable(call->list_at);
	return listed;
}

static void draw_wait(struct call *call, struct random *random)
{
	struct ntsync_wait_args *wait = &call->wait;
	uint32_t listed;

	wait->index = UNWRITTEN_INDEX;
	wait->flags = random_percent(random, 20) ? NTSYNC_WAIT_REALTIME : 0;
	wait->timeout = some_deadline(random, wait->flags);
	if (spoils(call, random))
		wait->flags |= stray_bit(random);
	wait->owner = some_owner(random);
	call->must_fail |= !wait->owner;
	if (random_percent(random, 25))
		wait->alert = some_fd(random, EVENT);
	if (random_percent(random, 25))
		wait->uring_fd = some_fd(random, EVENTFD);
	wait->count = some_list_length(call, random);
	listed = place_list(call, random, wait->count, sizeof(call->objects[0]));
	/* A long list repeats a few fds, or one of them would nearly always be wrong. */
	for (uint32_t i = 0; i < listed; i++)
		call->objects[i] = i < 4 ? some_waited_object(random, EVENT) : call->objects[i % 4];
}

static struct ntsync_aggregate_source some_source(struct call *call, struct random *random)
{
	struct ntsync_aggregate_source source = nt_object_source(some_waited_object(random, CHANNEL));

	if (random_percent(random, 30)) {
		source = nt_fd_source(some_fd(random, RANDOM_OF(random, EVENTFD, EVENTFD, OTHER_FILE)),
				      is_faulty(random) ? extreme_word(random) : POLLIN);
	}
	if (!spoils(call, random))
		return source;
	if (random_percent(random, 40))
		source.type = RANDOM_OF(random, 0, 3, UINT32_MAX);
	else if (source.type == NTSYNC_AGG_OBJECT && random_percent(random, 50))
		source.events = POLLIN;
	else
		source.__pad = stray_bit(random);
	return source;
}

static void draw_aggregate(struct call *call, struct random *random)
{
	struct ntsync_aggregate_wait_args *wait = &call->aggregate;
	uint32_t listed;

	wait->fired_index = UNWRITTEN_INDEX;
	wait->flags = random_percent(random, 20) ? NTSYNC_AGG_FLAG_REALTIME : 0;
	wait->timeout = some_deadline(random, wait->flags);
	if (spoils(call, random)) {
		if (random_percent(random, 50))
			wait->flags |= stray_bit(random);
		else
			wait->__pad = stray_bit(random);
	}
	wait->owner = some_owner(random);
	wait->nb_sources = some_list_length(call, random);
	call->must_fail |= !wait->nb_sources;
	listed = place_list(call, random, wait->nb_sources, sizeof(call->sources[0]));
	for (uint32_t i = 0; i < listed; i++)
		call->sources[i] = i < 4 ? some_source(call, random) : call->sources[i % 4];
}

static void draw_priority(struct call *call, struct random *random, uint32_t *policy, uint32_t *prio)
{
	*policy = RANDOM_OF(random, SCHED_FIFO, SCHED_RR);
	*prio = random_between(random, 1, 99);
	if (spoils(call, random))
		*policy = RANDOM_OF(random, SCHED_OTHER, SCHED_BATCH, SCHED_DEADLINE,
				    SCHED_FIFO | SCHED_RESET_ON_FORK, 0x101, UINT32_MAX);
	if (spoils(call, random))
		*prio = RANDOM_OF(random, 100, 0x101, 1u << 31, UINT32_MAX);
}

static void draw_arguments(struct call *call, struct random *random)
{
	switch (call->command) {
	case NTSYNC_IOC_WAIT_ANY:
	case NTSYNC_IOC_WAIT_ALL:
		draw_wait(call, random);
		break;
	case NTSYNC_IOC_AGGREGATE_WAIT:
		draw_aggregate(call, random);
		break;
	case NTSYNC_IOC_EVENT_SET_PI:
		draw_priority(call, random, &call->set_pi.policy, &call->set_pi.prio);
		call->set_pi.flags = spoils(call, random);
		call->set_pi.__pad = random_next(random);
		break;
	case NTSYNC_IOC_CHANNEL_SEND_PI:
		if (random_percent(random, 70))
			draw_priority(call, random, &call->send.policy, &call->send.prio);
		call->send.payload_off = random_next(random);
		call->send.reply_off = random_next(random);
		break;
	case NTSYNC_IOC_CHANNEL_REPLY:
		call->entry_id = RANDOM_OF(random, 0, random_below(random, 64), -1, random_next(random));
		break;
	case NTSYNC_IOC_MUTEX_UNLOCK:
	case NTSYNC_IOC_MUTEX_KILL:
		call->words[0] = some_owner(random);
		call->must_fail |= !call->words[0];
		break;
	case NTSYNC_IOC_CHANNEL_REGISTER_THREAD:
	case NTSYNC_IOC_CHANNEL_DEREGISTER_THREAD:
		call->registration.tid = extreme_word(random);
		call->registration.token = random_next(random);
		break;
	default:
		call->words[0] = small_word(random);
		call->words[1] = small_word(random);
	}
}

static unsigned int draw_command(struct call *call, struct random *random)
{
	static const struct {
		unsigned int weight, command;
		enum kind kind;
		bool is_on_device;
	} commands[] = {
		{ 1, NTSYNC_IOC_CREATE_SEM, SEMAPHORE, true },
		{ 1, NTSYNC_IOC_CREATE_MUTEX, MUTEX, true },
		{ 1, NTSYNC_IOC_CREATE_EVENT, EVENT, true },
		{ 1, NTSYNC_IOC_CREATE_CHANNEL, CHANNEL, true },
		{ 14, NTSYNC_IOC_WAIT_ANY, DEVICE, true },
		{ 10, NTSYNC_IOC_WAIT_ALL, DEVICE, true },
		{ 14, NTSYNC_IOC_AGGREGATE_WAIT, DEVICE, true },
		{ 3, NTSYNC_IOC_SEM_RELEASE, SEMAPHORE, false },
		{ 1, NTSYNC_IOC_SEM_READ, SEMAPHORE, false },
		{ 8, NTSYNC_IOC_MUTEX_UNLOCK, MUTEX, false },
		{ 4, NTSYNC_IOC_MUTEX_KILL, MUTEX, false },
		{ 1, NTSYNC_IOC_MUTEX_READ, MUTEX, false },
		{ 2, NTSYNC_IOC_EVENT_SET, EVENT, false },
		{ 4, NTSYNC_IOC_EVENT_SET_PI, EVENT, false },
		{ 4, NTSYNC_IOC_EVENT_RESET, EVENT, false },
		{ 2, NTSYNC_IOC_EVENT_PULSE, EVENT, false },
		{ 1, NTSYNC_IOC_EVENT_READ, EVENT, false },
		{ 5, NTSYNC_IOC_CHANNEL_SEND_PI, CHANNEL, false },
		{ 1, NTSYNC_IOC_CHANNEL_RECV, CHANNEL, false },
		{ 1, NTSYNC_IOC_CHANNEL_RECV2, CHANNEL, false },
		{ 6, NTSYNC_IOC_CHANNEL_TRY_RECV2, CHANNEL, false },
		{ 2, NTSYNC_IOC_CHANNEL_REPLY, CHANNEL, false },
		{ 2, NTSYNC_IOC_CHANNEL_REGISTER_THREAD, CHANNEL, false },
		{ 1, NTSYNC_IOC_CHANNEL_DEREGISTER_THREAD, CHANNEL, false },
	};
	unsigned int weights[ARRAY_SIZE(commands)], choice;

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		weights[i] = commands[i].weight;
	choice = random_weighted(random, weights, ARRAY_SIZE(weights));
	call->kind = commands[choice].kind;
	call->fd = commands[choice].is_on_device ? some_device(random) : some_fd(random, call->kind);
	return commands[choice].command;
}

void draw_call(struct call *call, struct random *random)
{
	memset(call, 0, sizeof(*call));
	call->command = draw_command(call, random);
	draw_arguments(call, random);
	call->argument_at = some_placement(random);
	/* Padding need not be read, and a receive need not look until it has something to write. */
	if (!is_readable(call->argument_at) && call->argument_at != AT_UNMAPPED_TAIL && !is_receive(call))
		call->must_fail = true;
	if (random_percent(random, 1)) {
		call->command = _IOC(random_below(random, 4), 'N', random_below(random, 256),
				     RANDOM_OF(random, 0, 1, 12, 20));
		call->must_fail = true;
	}
}
