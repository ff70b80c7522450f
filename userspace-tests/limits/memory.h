/* SPDX-License-Identifier: GPL-2.0 */
#ifndef MEMORY_H
#define MEMORY_H

#include "scene.h"

/* What the slab caches keep in hand comes and goes by about this much. */
#define SLAB_NOISE_KIB 512

static inline int64_t slab_kib(void)
{
	return number_in_file("/proc/meminfo", "SUnreclaim:");
}

/* Waits, since much is freed only after a grace period. */
static inline void check_slab_returns_to(int64_t kib)
{
	struct backoff backoff = backoff_start();

	while (slab_kib() > kib + SLAB_NOISE_KIB)
		if (!backoff_sleep(&backoff))
			FAIL("the slabs have grown by %lld KiB", (long long)(slab_kib() - kib));
}

#endif
