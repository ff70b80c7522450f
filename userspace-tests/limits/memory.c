// SPDX-License-Identifier: GPL-2.0
#include "memory.h"

#include <glob.h>
#include <stdio.h>

#include "harness.h"

/* Room for slabs that a few unrelated objects keep alive. */
#define NOISE_KIB 1024

static void release_empty_slabs(void)
{
	glob_t caches;

	CHECK_EQ(glob("/sys/kernel/slab/*/shrink", 0, NULL, &caches), 0);
	for (size_t i = 0; i < caches.gl_pathc; i++)
		MUST(write_file(caches.gl_pathv[i], "1"));
	globfree(&caches);
}

int64_t slab_kib(void)
{
	release_empty_slabs();
	return number_in_file("/proc/meminfo", "SUnreclaim:");
}

void check_slab_returns_to(int64_t kib)
{
	struct backoff backoff = backoff_start();
	long long growth;

	while ((growth = slab_kib() - kib) > NOISE_KIB)
		if (!backoff_sleep(&backoff))
			FAIL("the slabs have grown by %lld KiB", growth);
	printf("  slab growth: %lld KiB\n", growth);
}
