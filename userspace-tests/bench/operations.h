/* SPDX-License-Identifier: GPL-2.0 */
/* The basic operations, for the benchmarks that count their instructions and their atomics. */
#ifndef OPERATIONS_H
#define OPERATIONS_H

#include "bench.h"

#define WAIT_ALL_COUNT 8

static inline void set_and_wait(const int *event)
{
	set_event(*event);
	take(*event, SCENE_OWNER);
}

static inline void release_and_wait(const int *sem)
{
	release_one(*sem);
	take(*sem, SCENE_OWNER);
}

static inline void lock_and_unlock(const int *mutex)
{
	take(*mutex, SCENE_OWNER);
	unlock(*mutex, SCENE_OWNER);
}

static inline void poll_in_vain(const int *event)
{
	CHECK(nt_wait_one(device, *event, SCENE_OWNER, NT_POLL) == -ETIMEDOUT);
}

static inline void wait_for_last(const int *events)
{
	const int count = NTSYNC_MAX_WAIT_COUNT;

	CHECK(nt_wait_any(device, events, count, SCENE_OWNER, NT_FOREVER) == count - 1);
}

static inline void wait_for_all(const int *events)
{
	CHECK(nt_wait_all(device, events, WAIT_ALL_COUNT, SCENE_OWNER, NT_FOREVER) == 0);
}

static inline void create_and_close(const int *creator)
{
	CHECK(close(nt_create_event(*creator, false, false)) == 0);
}

enum { PING, PONG };

static inline _Noreturn int64_t echo(void *data)
{
	const int *events = data;
	const uint32_t self = gettid();

	for (;;) {
		take(events[PING], self);
		set_event(events[PONG]);
	}
}

static inline void ping(const int *events)
{
	set_event(events[PING]);
	take(events[PONG], SCENE_OWNER);
}

#endif
