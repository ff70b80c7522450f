// SPDX-License-Identifier: GPL-2.0
#include "task.h"

#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "check.h"
#include "clock.h"
#include "process.h"

#define USER_ID 1000

struct scheduling scheduling_of(pid_t tid)
{
	struct scheduling settings = { 0 };

	MUST_SYS(syscall(SYS_sched_getattr, tid, &settings, sizeof(settings), 0));
	return settings;
}

int try_scheduling(pid_t tid, struct scheduling settings)
{
	settings.size = sizeof(settings);
	return or_errno(syscall(SYS_sched_setattr, tid, &settings, 0));
}

void set_prio(pid_t tid, int prio)
{
	struct sched_param param = { .sched_priority = prio };

	MUST_SYS(sched_setscheduler(tid, prio ? SCHED_FIFO : SCHED_OTHER, &param));
}

int prio_of(pid_t tid)
{
	return scheduling_of(tid).prio;
}

int policy_of(pid_t tid)
{
	return scheduling_of(tid).policy;
}

void set_nice(pid_t tid, int nice)
{
	MUST_SYS(setpriority(PRIO_PROCESS, tid, nice));
}

void set_deadline_policy(pid_t tid)
{
	struct scheduling settings = {
		.policy = SCHED_DEADLINE,
		.runtime = DEADLINE_RUNTIME,
		.deadline = 100 * MSEC,
		.period = 100 * MSEC,
	};

	unpin(tid);
	/* The share of a thread that has just ended is given back a little later. */
	EVENTUALLY_EQ(try_scheduling(tid, settings), 0);
}

void pin_to_cpu(pid_t tid, int cpu)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(cpu, &cpus);
	MUST_SYS(sched_setaffinity(tid, sizeof(cpus), &cpus));
}

void unpin(pid_t tid)
{
	cpu_set_t cpus;

	memset(&cpus, 0xff, sizeof(cpus));
	MUST_SYS(sched_setaffinity(tid, sizeof(cpus), &cpus));
}

static int read_task_file(pid_t tid, const char *name, char *text, size_t size)
{
	char path[64];

	tid = tid ?: gettid();
	snprintf(path, sizeof(path), "/proc/%d/task/%d/%s", tid, tid, name);
	return read_file(path, text, size);
}

char state_of(pid_t tid)
{
	char text[128];

	if (read_task_file(tid, "stat", text, sizeof(text)) <= 0)
		return 0;
	return strrchr(text, ')')[2];
}

bool is_asleep(pid_t tid)
{
	char text[16];

	/* 'S' shows a little before the sleep; "syscall" waits until the thread is off the CPU. */
	if (state_of(tid) != 'S' || read_task_file(tid, "syscall", text, sizeof(text)) <= 0)
		return false;
	return strcmp(text, "running\n") && state_of(tid) == 'S';
}

void become_user(int rtprio_limit)
{
	struct rlimit limit = { rtprio_limit, rtprio_limit };

	MUST_SYS(setrlimit(RLIMIT_RTPRIO, &limit));
	/* libc's wrappers would change every thread. */
	MUST_SYS(syscall(SYS_setresgid, USER_ID, USER_ID, USER_ID));
	MUST_SYS(syscall(SYS_setresuid, USER_ID, USER_ID, USER_ID));
}
