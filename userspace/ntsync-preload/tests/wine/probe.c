// SPDX-License-Identifier: MIT OR Apache-2.0
/* A Windows program that does the step named on its command line, and prints what it saw. */
#include <windows.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

enum { LINUX_READ = 0, LINUX_OPEN = 2, LINUX_SCHED_GETPARAM = 143, LINUX_SCHED_SETSCHEDULER = 144, LINUX_SETRLIMIT = 160 };
enum { SCHED_FIFO = 1, RLIMIT_RTTIME = 15, PATIENCE_MS = 120000 };

static long long linux_call(long long number, long long first, long long second, long long third)
{
	__asm__ volatile("syscall" : "+a"(number) : "D"(first), "S"(second), "d"(third) : "rcx", "r11", "memory");
	return number;
}

static int own_level(void)
{
	int level = -1;

	linux_call(LINUX_SCHED_GETPARAM, 0, (INT_PTR)&level, 0);
	return level;
}

static void ask(void)
{
	SetThreadPriority(GetCurrentThread(), THREAD_PRIORITY_TIME_CRITICAL);
}

static void print_level(void)
{
	printf("%d", own_level());
}

static void ask_and_print(void)
{
	ask();
	print_level();
}

/* By then the library has begun to ask rtkit. */
static void ask_and_leave(void)
{
	ask();
	Sleep(1000);
	print_level();
}

static void ask_and_wait(void)
{
	ask();
	for (int waited = 0; !own_level() && waited < PATIENCE_MS; waited += 10)
		Sleep(10);
}

/* Gives the level back, takes it again, and then never sleeps. */
static void use_kit(void)
{
	DWORD start;

	ask_and_wait();
	printf("%d ", own_level());
	SetThreadPriority(GetCurrentThread(), THREAD_PRIORITY_NORMAL);
	printf("%d ", own_level());
	ask_and_wait();
	printf("%d ", own_level());
	for (start = GetTickCount(); own_level() && GetTickCount() - start < PATIENCE_MS;)
		;
	print_level();
}

static void ask_wineserver(int times)
{
	while (times--)
		CloseHandle(CreateEventA(NULL, FALSE, FALSE, NULL));
}

/* As WineASIO does it, so the library is not told. */
static void take_level(void)
{
	int level = 5;

	linux_call(LINUX_SCHED_SETSCHEDULER, 0, SCHED_FIFO, (INT_PTR)&level);
}

static DWORD WINAPI take_level_at_once(void *unused)
{
	take_level();
	ask_wineserver(1);
	TerminateProcess(GetCurrentProcess(), 0);
	return 0;
}

static void take_level_in_new_thread(void)
{
	WaitForSingleObject(CreateThread(NULL, 0, take_level_at_once, NULL, 0, NULL), INFINITE);
}

static void take_level_late(void)
{
	ask_wineserver(100);
	take_level();
	ask_wineserver(32);
}

static CRITICAL_SECTION section;

static DWORD WINAPI enter_in_real_time(void *unused)
{
	take_level();
	EnterCriticalSection(&section);
	print_level();
	return 0;
}

/* Holds a section for longer than rtkit's limit, while a real-time thread waits for it. */
static void hold_for_long(void)
{
	const long long limit_us[] = { 200000, 200000 };
	HANDLE waiter;

	linux_call(LINUX_SETRLIMIT, RLIMIT_RTTIME, (INT_PTR)limit_us, 0);
	InitializeCriticalSection(&section);
	EnterCriticalSection(&section);
	waiter = CreateThread(NULL, 0, enter_in_real_time, NULL, 0, NULL);
	while (!section.LockCount)
		Sleep(10);
	for (clock_t start = clock(); clock() - start < CLOCKS_PER_SEC;)
		;
	LeaveCriticalSection(&section);
	WaitForSingleObject(waiter, INFINITE);
}

static void run_child(const char *step, void (*while_suspended)(PROCESS_INFORMATION *))
{
	STARTUPINFOA start = { .cb = sizeof(start) };
	PROCESS_INFORMATION child;
	char command[32];

	snprintf(command, sizeof(command), "probe.exe %s", step);
	if (!CreateProcessA(NULL, command, NULL, NULL, TRUE, CREATE_SUSPENDED, NULL, NULL, &start, &child))
		return;
	while_suspended(&child);
	ResumeThread(child.hThread);
	WaitForSingleObject(child.hProcess, INFINITE);
}

static void raise_priority(PROCESS_INFORMATION *child)
{
	SetThreadPriority(child->hThread, THREAD_PRIORITY_TIME_CRITICAL);
}

static void raise_child(void)
{
	run_child("level", raise_priority);
}

static LONG WINAPI report_fault(EXCEPTION_POINTERS *fault)
{
	printf("%lx", fault->ExceptionRecord->ExceptionCode);
	fflush(stdout);
	ExitProcess(0);
}

/* The filter is reached only by unwinding through the library's frames. */
static void fault_in_library(void)
{
	int value = 0;

	SetUnhandledExceptionFilter(report_fault);
	WaitOnAddress((void *)8, &value, sizeof(value), 0);
}

static int count_writable_code(void)
{
	static char maps[1 << 20];
	long long file = linux_call(LINUX_OPEN, (INT_PTR)"/proc/self/maps", 0, 0), size = 0, got;
	int count = 0;

	while ((got = linux_call(LINUX_READ, file, (INT_PTR)(maps + size), sizeof(maps) - 1 - size)) > 0)
		size += got;
	maps[size] = 0;
	for (char *line = strtok(maps, "\n"); line; line = strtok(NULL, "\n"))
		count += strstr(line, " rwx") && strstr(line, ".dll");
	return count;
}

static void open_code(HANDLE process)
{
	DWORD before;

	VirtualProtectEx(process, GetProcAddress(GetModuleHandleA("ntdll"), "NtClose"), 1, PAGE_EXECUTE_READWRITE, &before);
}

/* The second figure shows that writable code is seen. */
static void print_writable_code(void)
{
	printf("%d", count_writable_code());
	open_code(GetCurrentProcess());
	printf(" %d", count_writable_code());
}

static void open_code_of(PROCESS_INFORMATION *child)
{
	open_code(child->hProcess);
}

/* As a launcher does that plants a hook. */
static void open_childs_code(void)
{
	run_child("code", open_code_of);
}

int main(int count, char **arguments)
{
	static const struct {
		const char *name;
		void (*run)(void);
	} steps[] = {
		{ "level", print_level }, { "ask", ask_and_print },      { "kit", use_kit },
		{ "child", raise_child }, { "fault", fault_in_library }, { "leave", ask_and_leave },
		{ "new", take_level_in_new_thread }, { "late", take_level_late }, { "code", print_writable_code },
		{ "hook", open_childs_code }, { "hold", hold_for_long },
	};

	for (size_t i = 0; i < ARRAYSIZE(steps); i++) {
		if (count == 2 && !strcmp(arguments[1], steps[i].name)) {
			steps[i].run();
			return 0;
		}
	}
	return 2;
}
