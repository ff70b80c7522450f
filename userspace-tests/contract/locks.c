// SPDX-License-Identifier: GPL-2.0
/* Free when unused, as lockdep's trace event sees it. */
#include "scene.h"
#include "tracing.h"

#define LOCK_EVENT "lock/lock_acquire"
/* The one lock that all devices and threads share. */
#define GRAPH_LOCK "name == \"ntsync_graph\""

static void exercise(int prio)
{
	int mutex = new_mutex(), sem = new_sem(0), event = new_manual_event();
	int channel = new_channel();
	struct worker *first = worker_thread(prio), *second = worker_thread(0);

	for_each_wait_kind(kind) {
		RUN(second, step_wait_as(kind, mutex));
		BLOCK(first, step_wait_as(kind, mutex));
		RUN(second, step_unlock(mutex));
		CHECK_EQ(FINISH(first), 0);
		RUN(first, step_unlock(mutex));

		BLOCK(first, step_wait_as(kind, sem));
		BLOCK(second, step_wait_as(kind, event));
		MUST(nt_release(sem, 1));
		MUST(nt_pulse(event));
		CHECK_EQ(FINISH(first), 0);
		CHECK_EQ(FINISH(second), 0);
	}
	BLOCK(second, step_aggregate(channel));
	BLOCK(first, step_send(channel, prio));
	CHECK_EQ(FINISH(second), 0);
	RUN(second, step_receive(channel));
	RUN(second, step_reply(channel));
	CHECK_EQ(FINISH(first), 0);
}

static const char *graph_lock_records(int prio)
{
	MUST(write_file(TRACEFS "/events/" LOCK_EVENT "/filter", GRAPH_LOCK));
	trace_start(LOCK_EVENT);
	exercise(prio);
	return trace_stop();
}

TEST(debug_no_module_wide_lock_without_a_real_time_thread)
{
	const char *taken;

	set_prio(0, 0);
	taken = graph_lock_records(0);
	if (*taken)
		FAIL("the lock was taken:\n%.1000s", taken);
	/* The trace does see it when it is taken. */
	CHECK(*graph_lock_records(50));
}
