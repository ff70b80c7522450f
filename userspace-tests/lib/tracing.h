/* SPDX-License-Identifier: GPL-2.0 */
/* Recording trace events. Only the debug kernel has them. */
#ifndef TRACING_H
#define TRACING_H

#define TRACEFS "/sys/kernel/tracing"

/* Empties the buffer and records only `events`, such as "ntsync" or "lock/lock_acquire". */
void trace_start(const char *events);
/* Returns the recorded lines, which last until the next call. */
char *trace_stop(void);

#endif
