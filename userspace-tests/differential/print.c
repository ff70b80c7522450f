// SPDX-License-Identifier: GPL-2.0
/* Shows how a sequence came to differ. */
#include <stdio.h>
#include <string.h>

#include "differential.h"

#define OPERATIONS_SHOWN 12
#define OBJECTS_SHOWN 5

static void print_call(const struct operation *call)
{
	const struct ntsync_wait_args *wait = &call->wait;

	printf("caller %d: ioctl %#x on fd %d (%s)", call->caller, call->command, call->fd,
	       placement_name(call->argument_at));
	if (!is_wait(call)) {
		printf(" {%u, %u}\n", call->words[0], call->words[1]);
		return;
	}
	printf(" timeout %#llx flags %#x owner %u alert %d uring_fd %u, %u objects (%s):",
	       wait->timeout, wait->flags, wait->owner, wait->alert, wait->uring_fd, wait->count,
	       placement_name(call->objects_at));
	for (uint32_t i = 0; i < wait->count && i < OBJECTS_SHOWN; i++)
		printf(" %d", call->objects[i]);
	putchar('\n');
}

static void print_operation(const struct operation *operation)
{
	switch (operation->action) {
	case CALL:
		print_call(operation);
		break;
	case INTERRUPT:
		printf("caller %d is interrupted\n", operation->caller);
		break;
	case RESTART:
		printf("caller %d is restarted\n", operation->caller);
		break;
	case TICK:
		printf("the clock moves on\n");
		break;
	case DUPLICATE:
		printf("dup2(%d, %d)\n", operation->fd, FIRST_SLOT_FD + operation->slot);
	}
}

static void print_call_outcome(int caller, const struct call_outcome *call)
{
	if (call->state != RETURNED) {
		printf("    caller %d is %s\n", caller, call->state == BLOCKED ? "blocked" : "free");
		return;
	}
	printf("    caller %d returns %d (%s), having flipped", caller, call->result,
	       strerror(call->result < 0 ? -call->result : 0));
	for (size_t i = 0; i < ARGUMENT_WORDS; i++)
		printf(" %x", call->changed_bits[i]);
	putchar('\n');
}

/* Prints the parts of `outcome` that are not as in `other`. */
static void print_side(const char *driver, const struct outcome *outcome,
		       const struct outcome *other)
{
	printf("  on %s:\n", driver);
	for (int i = 0; i < CALLERS; i++)
		if (memcmp(&outcome->calls[i], &other->calls[i], sizeof(outcome->calls[i])))
			print_call_outcome(i, &outcome->calls[i]);
	for (int slot = 0; slot < SLOTS; slot++) {
		const struct object_state *state = &outcome->objects[slot];

		if (memcmp(state, &other->objects[slot], sizeof(*state)))
			printf("    reading fd %d returns %d and {%u, %u}\n", FIRST_SLOT_FD + slot,
			       state->result, state->words[0], state->words[1]);
	}
}

void print_difference(const struct history *history, const struct transcript *expected)
{
	int last = history->length - 1;

	if (last < 0)
		return;
	printf("  fds: %d and %d are devices, %d is /dev/null, %d is closed;\n", DEVICE_FD,
	       OTHER_DEVICE_FD, PLAIN_FILE_FD, CLOSED_FD);
	printf("  from %d on, semaphores, mutexes and events take turns\n", FIRST_SLOT_FD);
	for (int i = last < OPERATIONS_SHOWN ? 0 : last - OPERATIONS_SHOWN; i <= last; i++) {
		printf("  %3d ", i);
		print_operation(&history->operations[i]);
	}
	print_side("mainline", &expected->outcomes[last], &history->seen.outcomes[last]);
	print_side("the tested driver", &history->seen.outcomes[last], &expected->outcomes[last]);
}
