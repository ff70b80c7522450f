/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PI_FUTEX_H
#define PI_FUTEX_H

#include "worker.h"

/* Has an idle worker take a PI futex, and another boost it by waiting. */
void boost_by_futex(struct worker *holder, struct worker *booster);
void end_futex_boost(struct worker *holder, struct worker *booster);

#endif
