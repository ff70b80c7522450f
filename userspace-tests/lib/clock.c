// SPDX-License-Identifier: GPL-2.0
#include "clock.h"

#define FIRST_PAUSE (200 * USEC)
#define LONGEST_PAUSE (20 * MSEC)

void sleep_ns(uint64_t span)
{
	struct timespec left = { .tv_sec = span / SEC, .tv_nsec = span % SEC };

	while (nanosleep(&left, &left) && errno == EINTR)
		;
}

struct backoff backoff_start(void)
{
	return (struct backoff){ .deadline = now_ns() + PATIENCE, .pause = FIRST_PAUSE };
}

uint64_t backoff_next(struct backoff *backoff)
{
	if (now_ns() > backoff->deadline)
		return 0;
	if (backoff->pause < LONGEST_PAUSE)
		backoff->pause *= 2;
	return backoff->pause;
}

bool backoff_sleep(struct backoff *backoff)
{
	uint64_t pause = backoff_next(backoff);

	if (pause)
		sleep_ns(pause);
	return pause;
}
