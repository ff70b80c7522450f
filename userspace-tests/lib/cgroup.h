/* SPDX-License-Identifier: GPL-2.0 */
/* A control group for the running case. Only the debug kernel has them. */
#ifndef CGROUP_H
#define CGROUP_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* Moves a process into the case's group, which the first call creates. */
void cgroup_add(pid_t process);
/* Returns once every process of the group is frozen, or none. */
void cgroup_freeze(bool frozen);
int64_t cgroup_memory(void);
void cgroup_limit_memory(int64_t bytes);

#endif
