// SPDX-License-Identifier: GPL-2.0
#include "boosts.h"

int forced_fork_flag(void)
{
	return access("/sys/kernel/tracing", F_OK) ? SCHED_RESET_ON_FORK : 0;
}

const char *boost_kind_name(enum boost_kind kind)
{
	static const char *const names[BOOST_KINDS] = { "mutex", "request", "event" };

	return names[kind];
}

struct boost give_boost(enum boost_kind kind, struct worker *borrower, int prio)
{
	struct boost boost = { .kind = kind, .borrower = borrower };

	switch (kind) {
	case BY_MUTEX:
		boost.object = new_mutex();
		RUN(borrower, step_wait(boost.object));
		boost.lender = BLOCKED(prio, step_wait(boost.object));
		break;
	case BY_REQUEST:
		boost.object = new_channel();
		boost.lender = BLOCKED(0, step_send(boost.object, prio));
		RUN(borrower, step_receive(boost.object));
		break;
	default:
		boost.object = new_auto_event();
		MUST(nt_set_pi(boost.object, prio));
		RUN(borrower, step_wait(boost.object));
	}
	return boost;
}

void end_boost(struct boost boost)
{
	switch (boost.kind) {
	case BY_MUTEX:
		RUN(boost.borrower, step_unlock(boost.object));
		break;
	case BY_REQUEST:
		RUN(boost.borrower, step_reply(boost.object));
		break;
	default:
		CHECK_EQ(TRY(boost.borrower, as_poll(step_wait(boost.object))), -ETIMEDOUT);
	}
	if (boost.lender)
		CHECK_EQ(FINISH(boost.lender), 0);
}
