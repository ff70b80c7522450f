/* SPDX-License-Identifier: GPL-2.0 */
/* How a guest program hands its results to scripts/measure/figures.py. */
#ifndef FIGURE_H
#define FIGURE_H

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

/* Prints "figure DRIVER NAME VALUE". scripts/measure/each-driver sets DRIVER. */
__attribute__((format(printf, 2, 3)))
static inline void report(uint64_t value, const char *name_format, ...)
{
	va_list args;

	printf("figure %s ", getenv("DRIVER") ?: "loaded");
	va_start(args, name_format);
	vprintf(name_format, args);
	va_end(args);
	printf(" %" PRIu64 "\n", value);
	fflush(stdout);
}

#endif
