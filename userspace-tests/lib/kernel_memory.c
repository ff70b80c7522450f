// SPDX-License-Identifier: GPL-2.0
#include "kernel_memory.h"

#include <fcntl.h>
#include <stdio.h>

#include "clock.h"
#include "process.h"

#define FAILSLAB "/sys/kernel/debug/failslab/"
#define KMEMLEAK "/sys/kernel/debug/kmemleak"
/* kmemleak reports nothing younger than five seconds. */
#define LEAK_AGE (5100 * MSEC)
/* One scan notes an orphan's checksum, and a later one reports it if that has not changed. */
#define LEAK_SCANS 2

struct path {
	char text[48];
};

static struct path countdown_of(pid_t tid)
{
	struct path path;

	snprintf(path.text, sizeof(path.text), "/proc/%d/fail-nth", tid);
	return path;
}

void enable_failslab(void)
{
	MUST(write_file(FAILSLAB "ignore-gfp-wait", "N"));
	MUST(write_file(FAILSLAB "verbose", "0"));
}

void fail_allocation(pid_t tid, int nth)
{
	MUST(write_file(countdown_of(tid).text, "%d", nth));
}

bool allocation_did_fail(pid_t tid)
{
	bool reached = !number_in_file(countdown_of(tid).text, "");

	fail_allocation(tid, 0);
	return reached;
}

void fail_own_allocation(int nth)
{
	static __thread int countdown;
	char text[16];
	int length = snprintf(text, sizeof(text), "%d", nth);

	if (!countdown)
		countdown = MUST_SYS(open(countdown_of(gettid()).text, O_WRONLY | O_CLOEXEC));
	MUST_SYS(write(countdown, text, length));
}

bool has_kmemleak(void)
{
	return !access(KMEMLEAK, F_OK);
}

bool kmemleak_is_silent(void)
{
	static char report[8192];

	sleep_ns(LEAK_AGE);
	/* The write fails if kmemleak has given up, so silence means something. */
	for (int i = 0; i < LEAK_SCANS; i++)
		MUST(write_file(KMEMLEAK, "scan"));
	MUST(read_file(KMEMLEAK, report, sizeof(report)));
	printf("kmemleak: %s\n", report[0] ? report : "silent");
	return !report[0];
}
