// SPDX-License-Identifier: GPL-2.0
#include "pi_futex.h"

#include <linux/futex.h>
#include <sys/syscall.h>

#include "scene.h"

static uint32_t word;

static int64_t lock(void *futex)
{
	return or_errno(syscall(SYS_futex, futex, FUTEX_LOCK_PI_PRIVATE, 0, NULL));
}

static int64_t unlock(void *futex)
{
	return or_errno(syscall(SYS_futex, futex, FUTEX_UNLOCK_PI_PRIVATE));
}

void boost_by_futex(struct worker *holder, struct worker *booster)
{
	RUN(holder, step_call(lock, &word));
	BLOCK(booster, step_call(lock, &word));
}

void end_futex_boost(struct worker *holder, struct worker *booster)
{
	RUN(holder, step_call(unlock, &word));
	CHECK_EQ(FINISH(booster), 0);
	RUN(booster, step_call(unlock, &word));
}
