// SPDX-License-Identifier: GPL-2.0
/* Too few fds, and very many. */
#include <sys/resource.h>

#include "memory.h"
#include "scene.h"

#define KINDS 4

static int create(int kind)
{
	switch (kind % KINDS) {
	case 0:
		return nt_create_sem(device, 1, 1);
	case 1:
		return nt_create_mutex(device, 0, 0);
	case 2:
		return nt_create_event(device, false, true);
	default:
		return nt_create_channel(device, NTSYNC_CHANNEL_MAX_DEPTH);
	}
}

static void limit_fds(rlim_t count)
{
	MUST_SYS(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ count, count }));
}

TEST(fds_running_out_is_a_clean_emfile)
{
	int sem = new_sem(WAIT_KINDS), last = new_mutex();
	int64_t before = slab_kib();

	limit_fds(last + 1);
	for (int attempt = 0; attempt < 20000; attempt++)
		CHECK_EQ(create(attempt), -EMFILE);
	CHECK_EQ(nt_open(), -EMFILE);
	for_each_wait_kind(kind)
		CHECK_EQ(perform(step_wait_as(kind, sem)), 0);
	for (int kind = 0; kind < KINDS; kind++) {
		MUST_SYS(close(last));
		CHECK_EQ(create(kind), last);
	}
	MUST_SYS(close(last));
	check_slab_returns_to(before);
}

static void use_objects(int first, int count)
{
	for (int i = 0; i < count; i++)
		CHECK_EQ(create(i), first + i);
	for (int i = 0; i < count; i++) {
		if (i % KINDS == KINDS - 1)
			CHECK(is_empty(first + i));
		else
			CHECK_EQ(try_take(first + i), 0);
	}
}

static void check_many_objects(int count)
{
	int64_t before = slab_kib();
	pid_t child;

	set_prio(0, 0);
	child = MUST_SYS(fork());
	if (!child) {
		limit_fds(device + 1 + count);
		use_objects(device + 1, count);
		_exit(0);
	}
	CHECK_EQ(exit_status_of(child), 0);
	check_slab_returns_to(before);
}

TEST(objects_20000)
{
	check_many_objects(20000);
}

LONG_TEST(soak_objects_500000, 1800)
{
	check_many_objects(500000);
}
