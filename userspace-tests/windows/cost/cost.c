// SPDX-License-Identifier: GPL-2.0
/*
 * What a Windows program without real-time threads pays, as lines of "NAME VALUE".
 *
 *	cost.exe start		instructions to start a process, once; needs --icount
 *	cost.exe instructions	per operation; needs --icount
 *	cost.exe calls		system calls per operation; the kernel must be tracing those alone
 */
#include "threads.h"

#include <stdio.h>
#include <string.h>

/* Wine's clock has steps of 100 ns, and the count of traced events is not exact either. */
enum { BATCHES = 7, BATCH = 500 };

static HANDLE event, mutex, ping, pong;
static CRITICAL_SECTION section;
static SRWLOCK srw_lock = SRWLOCK_INIT;

static void poll_miss(void)
{
	CHECK(WaitForSingleObject(event, 0) == WAIT_TIMEOUT);
}

static void event_set_wait(void)
{
	CHECK(SetEvent(event));
	CHECK(WaitForSingleObject(event, INFINITE) == WAIT_OBJECT_0);
}

static void alertable(void)
{
	CHECK(SetEvent(event));
	CHECK(WaitForSingleObjectEx(event, INFINITE, TRUE) == WAIT_OBJECT_0);
}

static void mutex_lock_unlock(void)
{
	CHECK(WaitForSingleObject(mutex, INFINITE) == WAIT_OBJECT_0);
	CHECK(ReleaseMutex(mutex));
}

static void answer_pings(void *unused __attribute__((unused)))
{
	while (WaitForSingleObject(ping, INFINITE) == WAIT_OBJECT_0)
		CHECK(SetEvent(pong));
}

static void ping_pong(void)
{
	CHECK(SetEvent(ping));
	CHECK(WaitForSingleObject(pong, INFINITE) == WAIT_OBJECT_0);
}

static void create_close(void)
{
	CHECK(CloseHandle(new_event()));
}

static void critical_section(void)
{
	EnterCriticalSection(&section);
	LeaveCriticalSection(&section);
}

static void srw_exclusive(void)
{
	AcquireSRWLockExclusive(&srw_lock);
	ReleaseSRWLockExclusive(&srw_lock);
}

static void srw_shared(void)
{
	AcquireSRWLockShared(&srw_lock);
	ReleaseSRWLockShared(&srw_lock);
}

/* Starts this program with `mode`, and returns its exit code, which is a figure. */
static DWORD ask_child(const char *mode)
{
	STARTUPINFOA startup = { .cb = sizeof(startup) };
	char path[MAX_PATH], command[40];
	PROCESS_INFORMATION child;
	DWORD figure;

	snprintf(command, sizeof(command), "cost %s", mode);
	CHECK(GetModuleFileNameA(NULL, path, sizeof(path)));
	CHECK(CreateProcessA(path, command, NULL, NULL, FALSE, 0, NULL, NULL, &startup, &child));
	CHECK(WaitForSingleObject(child.hProcess, INFINITE) == WAIT_OBJECT_0);
	CHECK(GetExitCodeProcess(child.hProcess, &figure));
	CloseHandle(child.hThread);
	CloseHandle(child.hProcess);
	return figure;
}

/*
 * The CPU time of a child until its main(), and wineserver's for it. The time on the clock would
 * include waits for the host, from which the guest reads Wine's files.
 */
static long long cost_of_starting(void)
{
	int server = wineserver_pid();
	long long spent = -process_cpu_time_ns(server);

	spent += ask_child("cpu-time");
	return spent + process_cpu_time_ns(server);
}

/* The cheapest batch is the one that the least else has run in. */
static double cost_of(void (*operation)(void), long long (*meter)(void))
{
	long long least = MAXLONGLONG;

	for (int i = 0; i < BATCHES; i++) {
		long long spent = -meter();

		for (int n = 0; n < BATCH; n++)
			operation();
		spent += meter();
		least = min(least, spent);
	}
	return (double)least / BATCH;
}

#define ROW(operation) { #operation, operation }

static void print_operations(long long (*meter)(void))
{
	static const struct {
		const char *name;
		void (*operation)(void);
	} rows[] = {
		ROW(poll_miss), ROW(event_set_wait), ROW(alertable),
		ROW(mutex_lock_unlock), ROW(ping_pong), ROW(create_close),
		ROW(critical_section), ROW(srw_exclusive), ROW(srw_shared),
	};

	event = new_event();
	ping = new_event();
	pong = new_event();
	mutex = CreateMutexA(NULL, FALSE, NULL);
	InitializeCriticalSection(&section);
	start_thread(answer_pings, NULL);
	for (size_t i = 0; i < ARRAYSIZE(rows); i++)
		printf("%s %.0f\n", rows[i].name, cost_of(rows[i].operation, meter));
}

int main(int argc, char **argv)
{
	const char *mode = argc == 2 ? argv[1] : "";

	if (!strcmp(mode, "cpu-time"))
		return process_cpu_time_ns(0);
	if (!strcmp(mode, "memory"))
		return resident_kib();
	if (!strcmp(mode, "start")) {
		printf("start_process %lld\n", cost_of_starting());
	} else if (!strcmp(mode, "calls")) {
		print_operations(traced_events);
	} else if (!strcmp(mode, "instructions")) {
		printf("resident_KiB %lu\n", ask_child("memory"));
		print_operations(now_ns);
	} else {
		FAIL("usage: cost.exe start|instructions|calls");
	}
	return 0;
}
