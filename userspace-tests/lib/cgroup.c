// SPDX-License-Identifier: GPL-2.0
#include "cgroup.h"

#include <stdio.h>
#include <sys/stat.h>

#include "clock.h"
#include "process.h"

#define CGROUP_ROOT "/sys/fs/cgroup"

/* The result lasts until the next call. */
static const char *path_of(const char *file)
{
	static char path[96];

	snprintf(path, sizeof(path), CGROUP_ROOT "/case-%d/%s", getpgrp(), file);
	return path;
}

void cgroup_add(pid_t process)
{
	if (access(path_of(""), F_OK)) {
		MUST(write_file(CGROUP_ROOT "/cgroup.subtree_control", "+memory"));
		MUST_SYS(mkdir(path_of(""), 0755));
	}
	MUST(write_file(path_of("cgroup.procs"), "%d", process));
}

void cgroup_freeze(bool frozen)
{
	MUST(write_file(path_of("cgroup.freeze"), "%d", frozen));
	EVENTUALLY_EQ(number_in_file(path_of("cgroup.events"), "frozen"), frozen);
}

int64_t cgroup_memory(void)
{
	return number_in_file(path_of("memory.current"), "");
}

void cgroup_limit_memory(int64_t bytes)
{
	MUST(write_file(path_of("memory.max"), "%lld", (long long)bytes));
}
