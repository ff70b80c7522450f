/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's slab memory, for cases that look for leaks. */
#ifndef MEMORY_H
#define MEMORY_H

#include <stdint.h>

int64_t slab_kib(void);
/* Waits, since much is freed only after a grace period. */
void check_slab_returns_to(int64_t kib);

#endif
