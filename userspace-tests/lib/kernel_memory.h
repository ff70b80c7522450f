/* SPDX-License-Identifier: GPL-2.0 */
/* The debug kernel's failslab and kmemleak. */
#ifndef KERNEL_MEMORY_H
#define KERNEL_MEMORY_H

#include <stdbool.h>
#include <sys/types.h>

void enable_failslab(void);
/* Makes the thread's `nth` slab allocation from now fail, counting from 1. */
void fail_allocation(pid_t tid, int nth);
/* Ends that, and says whether the thread got as far as the allocation. */
bool allocation_did_fail(pid_t tid);
/* As fail_allocation() for the caller, which could not open a file to end it. 0 ends it. */
void fail_own_allocation(int nth);

bool has_kmemleak(void);
/* Scans the kernel's memory, and prints any leak. */
bool kmemleak_is_silent(void);

#endif
