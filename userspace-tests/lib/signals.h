/* SPDX-License-Identifier: GPL-2.0 */
/* Signals and stops for workers. */
#ifndef SIGNALS_H
#define SIGNALS_H

#include <signal.h>

#include "worker.h"

/* Gives SIGUSR1 a handler that counts. Call it before making worker processes. */
void catch_signals(int sa_flags);
int signals_caught(void);
/* Sends SIGUSR1 to the worker's own thread. */
void signal_worker(const struct worker *worker);
/* Signals a worker thread through a handler without SA_RESTART, and returns its step's result. */
int64_t interrupt(struct worker *worker);

/* For worker processes. The first returns once the process has stopped. */
void stop_worker(const struct worker *worker);
void continue_worker(const struct worker *worker);

#endif
