/* SPDX-License-Identifier: GPL-2.0 */
/* A thread's scheduling, state and rights. Tid 0 is the caller. Failure ends the process. */
#ifndef TASK_H
#define TASK_H

#include <sched.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "clock.h"

#define RESET_ON_FORK_FLAG 1

/* The kernel's struct sched_attr, which older C libraries lack. */
struct scheduling {
	uint32_t size;
	uint32_t policy;
	uint64_t flags;
	int32_t nice;
	uint32_t prio;
	uint64_t runtime;	/* for a fair policy, the slice */
	uint64_t deadline;
	uint64_t period;
	uint32_t util_min;	/* both 0 without CONFIG_UCLAMP_TASK */
	uint32_t util_max;
};

struct scheduling scheduling_of(pid_t tid);
/* Returns 0 or -errno. */
int try_scheduling(pid_t tid, struct scheduling settings);

/* Priorities are real-time ones: set_prio() picks SCHED_FIFO, or SCHED_OTHER for 0. */
void set_prio(pid_t tid, int prio);
int prio_of(pid_t tid);
int policy_of(pid_t tid);
void set_nice(pid_t tid, int nice);
/* Puts the thread under SCHED_DEADLINE, with this much of every 100 ms, and unpins it. */
#define DEADLINE_RUNTIME (40 * MSEC)
void set_deadline_policy(pid_t tid);

void pin_to_cpu(pid_t tid, int cpu);
void unpin(pid_t tid);

/* The state letter of /proc/TID/stat, or 0 if the thread is gone. */
char state_of(pid_t tid);
/* Whether the thread is off the CPU in an interruptible sleep. The caller must be root. */
bool is_asleep(pid_t tid);

/* Sets RLIMIT_RTPRIO for the process, and makes the calling thread alone an ordinary user. */
void become_user(int rtprio_limit);

#endif
