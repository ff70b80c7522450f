/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FUZZ_H
#define FUZZ_H

#include <stdatomic.h>

#include "arena.h"
#include "nt.h"

/* What a slot is meant to hold. Any thread may close or refill one at any time. */
enum kind { SEMAPHORE, MUTEX, EVENT, CHANNEL, EVENTFD, OTHER_FILE, DEVICE, KINDS };

#define OBJECT_KINDS (CHANNEL + 1)
#define SLOTS_PER_KIND 2

/* Fixed numbers, well above those that the kernel hands out. */
enum {
	FIRST_SLOT_FD = 30,
	CLOSED_FD = FIRST_SLOT_FD + KINDS * SLOTS_PER_KIND,
	MAIN_DEVICE_FD,
	/* A semaphore that only waits are aimed at, so that its count can be accounted for. */
	LEDGER_FD,
};

/* slots.c */
void fill_slots(struct random *random);
int slot_of_kind(struct random *random, enum kind kind);
/* Moves a new fd into a slot of its kind. */
void put_in_slot(struct random *random, enum kind kind, int fd);
/* Closes, refills, inspects or stirs some slot. */
void disturb_slots(struct random *random);

/* arguments.c */
#define MAX_LISTED (NTSYNC_MAX_WAIT_COUNT + 1)

struct call {
	int fd;
	unsigned int command;
	enum kind kind;		/* of the object that it is for, or that it creates */
	union {
		uint32_t words[2];
		uint64_t entry_id;
		struct ntsync_wait_args wait;
		struct ntsync_aggregate_wait_args aggregate;
		struct ntsync_event_set_pi_args set_pi;
		struct ntsync_channel_send_args send;
		struct ntsync_channel_register_thread_args registration;
	};
	union {
		int objects[MAX_LISTED];
		struct ntsync_aggregate_source sources[MAX_LISTED];
	};
	size_t list_size;
	enum placement argument_at, list_at;
	bool must_fail;		/* something is wrong with it, whatever the slots hold */
};

/* What a wait's index holds until the driver writes it. */
#define UNWRITTEN_INDEX 0x77777777

static inline bool is_receive(const struct call *call)
{
	return call->command == NTSYNC_IOC_CHANNEL_RECV || call->command == NTSYNC_IOC_CHANNEL_RECV2 ||
	       call->command == NTSYNC_IOC_CHANNEL_TRY_RECV2;
}

void draw_call(struct call *call, struct random *random);

/* storm.c */
struct storm_totals {
	atomic_ulong calls, succeeded;
};

void run_storm(uint64_t seed, struct storm_totals *totals);

/* allocations.c */
void fail_each_allocation(uint64_t seed);

#endif
