// SPDX-License-Identifier: GPL-2.0
#include "pages.h"

#include <string.h>
#include <sys/mman.h>

#include "process.h"

#define PAGE_BYTES 4096

void *at_page_end(const void *data, size_t size)
{
	char *guard = (char *)shared_memory(2 * PAGE_BYTES) + PAGE_BYTES;

	MUST_SYS(mprotect(guard, PAGE_BYTES, PROT_NONE));
	return memcpy(guard - size, data, size);
}

void *read_only(void *address)
{
	char *page = (char *)address - (uintptr_t)address % PAGE_BYTES;

	MUST_SYS(mprotect(page, PAGE_BYTES, PROT_READ));
	return address;
}
