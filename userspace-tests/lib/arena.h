/* SPDX-License-Identifier: GPL-2.0 */
/* Puts an ioctl's argument at an awkward address. */
#ifndef ARENA_H
#define ARENA_H

#include <stddef.h>

#include "random.h"

enum placement {
	/* The kernel can read and write all of it. */
	AT_PLAIN,
	AT_ODD_ADDRESS,
	AT_PAGE_END,
	AT_PAGED_OUT,
	/* It cannot read all of it. */
	AT_UNMAPPED_TAIL,
	AT_UNMAPPED,
	AT_NULL,
	AT_KERNEL,
	/* It can read all of it, and not write all of it. */
	AT_READ_ONLY,
	AT_READ_ONLY_HEAD,
	AT_READ_ONLY_TAIL,
	PLACEMENTS
};

/* Two mappings of the same pages. It holds one argument at a time. */
struct arena {
	char *guarded;
	char *open;
};

struct placed {
	uint64_t address;	/* for the kernel */
	void *bytes;		/* for the test, wherever `address` points */
};

struct arena arena_new(void);
/* `size` is a page at most. `random` picks where a page boundary cuts the argument. */
struct placed arena_place(const struct arena *arena, enum placement placement, const void *data,
			  size_t size, struct random *random);
const char *placement_name(enum placement placement);

#endif
