/* SPDX-License-Identifier: GPL-2.0 */
/* Everything that the guest programs share. Each header also stands alone. */
#ifndef HARNESS_H
#define HARNESS_H

#include "cases.h"
#include "check.h"
#include "clock.h"
#include "nt.h"
#include "process.h"
#include "steps.h"
#include "task.h"
#include "worker.h"

#endif
