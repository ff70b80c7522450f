/* SPDX-License-Identifier: GPL-2.0 */
/* The three ways of boosting a worker, for cases that hold for each. */
#ifndef BOOSTS_H
#define BOOSTS_H

#include "scene.h"

enum boost_kind { BY_MUTEX, BY_REQUEST, BY_EVENT, BOOST_KINDS };

struct boost {
	enum boost_kind kind;
	int object;
	struct worker *borrower;
	struct worker *lender;
};

const char *boost_kind_name(enum boost_kind kind);

#define for_each_boost_kind(kind)						\
	for (enum boost_kind kind = 0;						\
	     kind < BOOST_KINDS && (set_context("boost by %s", boost_kind_name(kind)), true); kind++)

/* SCHED_RESET_ON_FORK if a boost has to set it, since the kernel has no tracepoints; else 0. */
int forced_fork_flag(void);

/* Both need an idle borrower, and leave it idle. */
struct boost give_boost(enum boost_kind kind, struct worker *borrower, int prio);
void end_boost(struct boost boost);

#endif
