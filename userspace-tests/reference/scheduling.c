// SPDX-License-Identifier: GPL-2.0
/* Sets a thread's real scheduling, and holds it against the reference's. */
#include <inttypes.h>
#include <stdio.h>
#include <sys/resource.h>

#include "process.h"
#include "script.h"
#include "task.h"

struct text {
	char text[96];
};

static bool is_realtime(const struct settings *settings)
{
	return settings->prio || settings->policy == SCHED_DEADLINE;
}

static struct text slack_file_of(pid_t tid)
{
	struct text path;

	snprintf(path.text, sizeof(path.text), "/proc/%d/timerslack_ns", tid);
	return path;
}

/* Fails if the driver has put a boost back meanwhile: a real-time thread can have no slack. */
static bool try_timer_slack(pid_t tid, uint64_t slack)
{
	MUST(write_file(slack_file_of(tid).text, "%" PRIu64, slack));
	return number_in_file(slack_file_of(tid).text, "") != 0;
}

void impose_settings(pid_t tid, const struct settings *settings)
{
	set_nice(tid, settings->nice);
	if (settings->policy == SCHED_DEADLINE) {
		set_deadline_policy(tid);
		return;
	}
	do {
		MUST(try_scheduling(tid, (struct scheduling){
			.policy = settings->policy,
			.flags = settings->reset_on_fork ? RESET_ON_FORK_FLAG : 0,
			.nice = settings->nice,
			.prio = settings->prio,
			.runtime = settings->slice,
		}));
	} while (!is_realtime(settings) && !try_timer_slack(tid, settings->timer_slack));
}

static struct settings real_settings(pid_t tid)
{
	struct scheduling real = scheduling_of(tid);

	return (struct settings){
		.policy = real.policy,
		.prio = real.prio,
		.nice = getpriority(PRIO_PROCESS, tid),
		.reset_on_fork = real.flags & RESET_ON_FORK_FLAG,
		.slice = real.runtime,
	};
}

static struct settings expected_settings(const struct actor *actor)
{
	if (!is_boosted(actor))
		return actor->own.settings;
	return (struct settings){
		.policy = SCHED_FIFO,
		.prio = actor->boost,
		.nice = actor->own.settings.nice,
		.reset_on_fork = actor->own.settings.reset_on_fork,
	};
}

static bool agree(const struct settings *real, const struct settings *expected)
{
	static uint64_t default_slice;

	if (!default_slice)
		default_slice = scheduling_of(getppid()).runtime;
	if ((real->policy == SCHED_OTHER || real->policy == SCHED_BATCH) &&
	    real->slice != (expected->slice ?: default_slice))
		return false;
	return real->policy == expected->policy && real->prio == expected->prio &&
	       real->nice == expected->nice && real->reset_on_fork == expected->reset_on_fork;
}

static struct text describe(const struct settings *settings)
{
	struct text out;

	snprintf(out.text, sizeof(out.text), "policy %d prio %d nice %d reset-on-fork %d slice %" PRIu64,
		 settings->policy, settings->prio, settings->nice, settings->reset_on_fork,
		 settings->slice);
	return out;
}

void check_scheduling(const struct world *world, int who, pid_t tid)
{
	const struct actor *actor = &world->actors[who];
	struct settings real = real_settings(tid), expected = expected_settings(actor);

	/* A boost that was asked for as SCHED_RR may be given as either policy. */
	if (is_boosted(actor) && real.policy == world->boost_policy)
		expected.policy = real.policy;
	if (agree(&real, &expected) || (actor->is_imposed_on && agree(&real, &actor->imposed)))
		return;
	FAIL("actor %d runs with %s;\n  the reference has %s", who, describe(&real).text,
	     describe(&expected).text);
}

void check_timer_slack(const struct world *world, int who, pid_t tid)
{
	const struct actor *actor = &world->actors[who];
	uint64_t slack;

	if (is_boosted(actor) || actor->is_imposed_on || is_realtime(&actor->own.settings))
		return;
	slack = number_in_file(slack_file_of(tid).text, "");
	if (slack != actor->own.settings.timer_slack)
		FAIL("actor %d has a timer slack of %" PRIu64 ", not %" PRIu64, who, slack,
		     actor->own.settings.timer_slack);
}
