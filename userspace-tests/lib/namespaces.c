// SPDX-License-Identifier: GPL-2.0
#include "namespaces.h"

#include <sched.h>
#include <sys/mount.h>
#include <sys/prctl.h>

#include "process.h"
#include "task.h"

int64_t become_root_of_a_user_namespace(void *unused)
{
	uid_t user;
	gid_t group;

	(void)unused;
	become_user(0);
	user = geteuid();
	group = getegid();
	/* A change of user takes away a process's right to its own files in /proc. */
	MUST_SYS(prctl(PR_SET_DUMPABLE, 1));
	MUST_SYS(unshare(CLONE_NEWUSER));
	MUST(write_file("/proc/self/uid_map", "0 %u 1", user));
	MUST(write_file("/proc/self/setgroups", "deny"));
	MUST(write_file("/proc/self/gid_map", "0 %u 1", group));
	CHECK_EQ(geteuid(), 0);
	return 0;
}

void shift_clock_of_children(int64_t offset_ms)
{
	long long milliseconds = (offset_ms % 1000 + 1000) % 1000;
	long long seconds = (offset_ms - milliseconds) / 1000;

	MUST_SYS(unshare(CLONE_NEWTIME));
	MUST(write_file("/proc/self/timens_offsets", "monotonic %lld %lld", seconds,
			milliseconds * 1000000));
}

void in_pid_namespace(void (*body)(void))
{
	pid_t child;

	MUST_SYS(unshare(CLONE_NEWPID));
	child = MUST_SYS(fork());
	if (!child) {
		MUST_SYS(unshare(CLONE_NEWNS));
		MUST_SYS(mount("proc", "/proc", "proc", 0, NULL));
		body();
		_exit(0);
	}
	CHECK_EQ(exit_status_of(child), 0);
}
