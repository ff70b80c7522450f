// SPDX-License-Identifier: GPL-2.0
#include "ring.h"

#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "process.h"

#define RING_ENTRIES 4
#define MAPPING_SIZE 4096

static void *map_part(const struct ring *ring, off_t part)
{
	void *memory = mmap(NULL, MAPPING_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, ring->fd, part);

	CHECK(memory != MAP_FAILED);
	return memory;
}

static atomic_uint *word_at(const struct ring *ring, uint32_t offset)
{
	return (atomic_uint *)(ring->queues + offset);
}

struct ring *ring_new(void)
{
	struct ring *ring = shared_memory(sizeof(*ring));

	MUST_SYS(pipe(ring->pipe));
	ring->fd = MUST_SYS(syscall(SYS_io_uring_setup, RING_ENTRIES, &ring->params));
	CHECK(ring->params.features & IORING_FEAT_SINGLE_MMAP);
	ring->queues = map_part(ring, IORING_OFF_SQ_RING);
	ring->entries = map_part(ring, IORING_OFF_SQES);
	return ring;
}

void ring_notify(struct ring *ring, int eventfd)
{
	MUST_SYS(syscall(SYS_io_uring_register, ring->fd, IORING_REGISTER_EVENTFD, &eventfd, 1));
}

int64_t ring_submit_read(void *argument)
{
	struct ring *ring = argument;

	/* Every slot of the zeroed submission array names entry 0. */
	ring->entries[0] = (struct io_uring_sqe){
		.opcode = IORING_OP_READ,
		.fd = ring->pipe[0],
		.addr = (uintptr_t)&ring->byte,
		.len = 1,
	};
	++*word_at(ring, ring->params.sq_off.tail);
	return or_errno(syscall(SYS_io_uring_enter, ring->fd, 1, 0, 0, NULL, 0));
}

void ring_feed(struct ring *ring)
{
	CHECK_EQ(write(ring->pipe[1], "x", 1), 1);
}

unsigned int ring_completions(const struct ring *ring)
{
	return *word_at(ring, ring->params.cq_off.tail);
}
