/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Timeouts on command. A wait takes a CLOCK_REALTIME deadline some days ahead, and times out when
 * the test sets the guest's clock to that day, however slow the host is.
 */
#ifndef TICKS_H
#define TICKS_H

#include "clock.h"

#define FIRST_TICK_SECONDS 1000000000
#define TICK_SECONDS (24 * 60 * 60)

static inline uint64_t deadline_at_tick(unsigned int tick)
{
	return (FIRST_TICK_SECONDS + (uint64_t)tick * TICK_SECONDS) * SEC;
}

static inline void set_clock_to_tick(unsigned int tick)
{
	struct timespec time = { .tv_sec = deadline_at_tick(tick) / SEC };

	MUST_SYS(clock_settime(CLOCK_REALTIME, &time));
}

#endif
