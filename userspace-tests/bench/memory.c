// SPDX-License-Identifier: GPL-2.0
/* Kernel memory per event: the driver's object, and the file and dentry that come with an fd. */
#include "bench.h"

#define SPARE_EVENTS 20000
#define COUNTED_EVENTS 100000

static int64_t slab_bytes(void)
{
	return number_in_file("/proc/meminfo", "Slab:") * 1024;
}

static void create_events(int count)
{
	for (int i = 0; i < count; i++)
		MUST(nt_create_event(device, false, false));
}

static void weigh_events(int count)
{
	int64_t before;

	/* Grow the fd table first, and fill the slabs that are partly free. */
	MUST_SYS(dup2(device, device + SPARE_EVENTS + count + 100));
	create_events(SPARE_EVENTS);
	sleep_ns(SEC);

	before = slab_bytes();
	create_events(count);
	report((slab_bytes() - before + count / 2) / count, "event");
}

void bench_memory(void)
{
	run_scene(weigh_events, COUNTED_EVENTS);
}
