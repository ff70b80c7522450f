// SPDX-License-Identifier: GPL-2.0
/* Free when unused, as lockdep's trace event sees it: a module-wide lock lies in the module. */
#include "scene.h"
#include "tracing.h"

#define LOCK_EVENT "lock/lock_acquire"
/* Where x86-64 puts modules. */
#define IN_A_MODULE "lockdep_addr >= 0xffffffffa0000000 && lockdep_addr < 0xffffffffff000000"

static void exercise(int prio)
{
	int mutex = new_mutex(), sem = new_sem(0), event = new_manual_event(), channel = new_channel();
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

static const char *module_locks_taken(int prio)
{
	MUST(write_file(TRACEFS "/events/" LOCK_EVENT "/filter", IN_A_MODULE));
	trace_start(LOCK_EVENT);
	exercise(prio);
	return trace_stop();
}

TEST(debug_no_module_wide_lock_without_a_real_time_thread)
{
	const char *taken;

	set_prio(0, 0);
	taken = module_locks_taken(0);
	if (*taken)
		FAIL("module-wide locks were taken:\n%.1000s", taken);
	/* The trace does see the lock that inheritance takes. */
	CHECK(*module_locks_taken(50));
}
