/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PI_FUTEX_H
#define PI_FUTEX_H

#include "worker.h"

/* Has an idle worker take a PI futex, and returns the new thread that boosts it by waiting. */
struct worker *boost_by_futex(struct worker *holder, int prio);
void end_futex_boost(struct worker *holder, struct worker *booster);

#endif
