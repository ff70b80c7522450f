// SPDX-License-Identifier: GPL-2.0
#include "arena.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define PAGE 4096
#define KERNEL_ADDRESS UINT64_C(0xffffffffffffe000)

/* The offsets of the guarded mapping's pages. */
enum {
	FIRST_WRITABLE = 0,
	READ_ONLY = PAGE,
	LAST_WRITABLE = 2 * PAGE,
	UNMAPPED = 3 * PAGE,
	ARENA_SIZE = 4 * PAGE,
};

static char *map(int file)
{
	char *memory = mmap(NULL, ARENA_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);

	CHECK(memory != MAP_FAILED);
	return memory;
}

struct arena arena_new(void)
{
	int file = MUST_SYS(memfd_create("arena", MFD_CLOEXEC));
	struct arena arena;

	MUST_SYS(ftruncate(file, ARENA_SIZE));
	arena.guarded = map(file);
	arena.open = map(file);
	close(file);
	MUST_SYS(mprotect(arena.guarded + READ_ONLY, PAGE, PROT_READ));
	MUST_SYS(mprotect(arena.guarded + UNMAPPED, PAGE, PROT_NONE));
	return arena;
}

static size_t offset_of(enum placement placement, size_t size, struct random *random)
{
	size_t head = size > 1 ? random_between(random, 1, size - 1) : 0;

	switch (placement) {
	case AT_ODD_ADDRESS:
		return FIRST_WRITABLE + 1;
	case AT_PAGE_END:
		return UNMAPPED - size;
	case AT_UNMAPPED_TAIL:
		return UNMAPPED - head;
	case AT_UNMAPPED:
		return UNMAPPED;
	case AT_READ_ONLY:
		return READ_ONLY;
	case AT_READ_ONLY_HEAD:
		return LAST_WRITABLE - head;
	case AT_READ_ONLY_TAIL:
		return READ_ONLY - head;
	default:
		return FIRST_WRITABLE;
	}
}

struct placed arena_place(const struct arena *arena, enum placement placement, const void *data,
			  size_t size, struct random *random)
{
	size_t offset = offset_of(placement, size, random);
	struct placed placed = { (uintptr_t)(arena->guarded + offset), arena->open + offset };

	memcpy(placed.bytes, data, size);
	if (placement == AT_PAGED_OUT)
		MUST_SYS(madvise(arena->guarded + FIRST_WRITABLE, PAGE, MADV_DONTNEED));
	else if (placement == AT_NULL)
		placed.address = 0;
	else if (placement == AT_KERNEL)
		placed.address = KERNEL_ADDRESS;
	return placed;
}

const char *placement_name(enum placement placement)
{
	static const char *const names[PLACEMENTS] = {
		[AT_PLAIN] = "plain",
		[AT_ODD_ADDRESS] = "odd address",
		[AT_PAGE_END] = "page end",
		[AT_PAGED_OUT] = "paged out",
		[AT_UNMAPPED_TAIL] = "unmapped tail",
		[AT_UNMAPPED] = "unmapped",
		[AT_NULL] = "null",
		[AT_KERNEL] = "kernel address",
		[AT_READ_ONLY] = "read-only",
		[AT_READ_ONLY_HEAD] = "read-only head",
		[AT_READ_ONLY_TAIL] = "read-only tail",
	};

	return names[placement];
}
