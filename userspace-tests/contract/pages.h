/* SPDX-License-Identifier: GPL-2.0 */
/* Arguments in memory that faults. */
#ifndef PAGES_H
#define PAGES_H

#include <stddef.h>

/* A copy of `data` that is directly followed by a page that cannot be touched. */
void *at_page_end(const void *data, size_t size);
/* Write-protects the page that `address` is in, and returns `address`. */
void *read_only(void *address);

#define AT_PAGE_END(value) at_page_end(&(value), sizeof(value))

#endif
