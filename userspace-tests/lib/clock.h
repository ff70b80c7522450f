/* SPDX-License-Identifier: GPL-2.0 */
/* Time in nanoseconds, and waiting for a condition. */
#ifndef CLOCK_H
#define CLOCK_H

#include <time.h>

#include "check.h"

#define USEC UINT64_C(1000)
#define MSEC (1000 * USEC)
#define SEC (1000 * MSEC)

/* How long anything that must happen may take. It is long because the host may be busy. */
#define PATIENCE (30 * SEC)

static inline uint64_t clock_ns(clockid_t clock)
{
	struct timespec time;

	clock_gettime(clock, &time);
	return time.tv_sec * SEC + time.tv_nsec;
}

static inline uint64_t now_ns(void)
{
	return clock_ns(CLOCK_MONOTONIC);
}

void sleep_ns(uint64_t span);

/* Pauses that grow, so that a real-time poller leaves the CPU to what it is waiting for. */
struct backoff {
	uint64_t deadline;
	uint64_t pause;
};

struct backoff backoff_start(void);
/* Returns the next pause, or 0 once PATIENCE has run out. */
uint64_t backoff_next(struct backoff *backoff);
/* Sleeps for the next pause; false once PATIENCE has run out. */
bool backoff_sleep(struct backoff *backoff);

#define EVENTUALLY(condition)							\
	do {									\
		struct backoff backoff_ = backoff_start();			\
		while (!(condition))						\
			if (!backoff_sleep(&backoff_))				\
				FAIL("%s never came to hold", #condition);	\
	} while (0)

#define EVENTUALLY_EQ(value, expected)						\
	do {									\
		struct backoff backoff_ = backoff_start();			\
		int64_t seen_;							\
		do								\
			seen_ = (value);					\
		while (seen_ != (int64_t)(expected) && backoff_sleep(&backoff_)); \
		check_equal_at(HERE, #value, seen_, (expected));		\
	} while (0)

#endif
