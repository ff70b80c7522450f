// SPDX-License-Identifier: GPL-2.0
/* A child of a boosted thread starts as it would have without the boost. */
#include <sys/prctl.h>
#include <sys/resource.h>

#include "birth.h"
#include "boosts.h"

static int64_t note_child(void *birth)
{
	observe_child(birth);
	return 0;
}

static int64_t set_slack(void *nanoseconds)
{
	return or_errno(prctl(PR_SET_TIMERSLACK, (unsigned long)nanoseconds));
}

static struct settings child_of(struct worker *parent, enum child_kind kind)
{
	struct birth birth = { .kind = kind };

	RUN(parent, step_call(note_child, &birth));
	return birth.settings;
}

static void check_children(struct scheduling own)
{
	struct worker *parent = worker_thread(0);

	RUN(parent, step_call(set_slack, (void *)4321));
	set_nice(parent->tid, own.nice);
	MUST(try_scheduling(parent->tid, own));
	for (enum child_kind child = 0; child < CHILD_KINDS; child++) {
		struct settings expected = child_of(parent, child);

		for_each_boost_kind(kind) {
			struct boost boost = give_boost(kind, parent, 60);
			struct settings seen = child_of(parent, child);

			if (forced_fork_flag())
				CHECK_RANGE(seen.prio, 0, own.prio);
			else
				check_same_settings(&seen, &expected);
			CHECK_PRIO(parent, 60);
			end_boost(boost);
			seen = child_of(parent, child);
			check_same_settings(&seen, &expected);
		}
	}
}

TEST(children_of_an_ordinary_thread_get_its_nice_slice_and_slack)
{
	check_children((struct scheduling){ .nice = 5 });
	check_children((struct scheduling){ .policy = SCHED_BATCH, .nice = -3, .runtime = 7 * MSEC });
	check_children((struct scheduling){ .policy = SCHED_IDLE });
}

TEST(children_of_a_real_time_thread_get_its_own_priority)
{
	check_children((struct scheduling){ .policy = SCHED_RR, .prio = 10 });
	check_children((struct scheduling){ .policy = SCHED_FIFO, .prio = 20, .nice = 2 });
}

TEST(children_are_reset_as_their_parent_has_asked)
{
	const uint64_t flags = RESET_ON_FORK_FLAG;

	check_children((struct scheduling){ .policy = SCHED_BATCH, .nice = 7, .flags = flags });
	check_children((struct scheduling){ .nice = -7, .runtime = 7 * MSEC, .flags = flags });
	check_children((struct scheduling){ .policy = SCHED_RR, .prio = 20, .flags = flags });
}

TEST(children_inherit_an_own_priority_that_no_boost_exceeds)
{
	struct worker *parent = worker_thread(60);

	give_boost(BY_MUTEX, parent, 40);
	for (enum child_kind kind = 0; kind < CHILD_KINDS; kind++)
		CHECK_EQ(child_of(parent, kind).prio, 60);
}
