// SPDX-License-Identifier: MIT OR Apache-2.0
/* A Windows program that does the step named on its command line, and prints what it saw. */
#include <windows.h>
#include <stdio.h>
#include <string.h>

enum { LINUX_READ = 0, LINUX_OPEN = 2 };
enum { SYS_SCHED_GETPARAM = 143, SYS_SCHED_SETSCHEDULER = 144, SCHED_FIFO = 1, PATIENCE_MS = 120000 };

static int own_level(void)
{
	long long result = SYS_SCHED_GETPARAM;
	int level = -1;

	__asm__ volatile("syscall" : "+a"(result) : "D"(0), "S"(&level) : "rcx", "r11", "memory");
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
	long long call = SYS_SCHED_SETSCHEDULER;
	int level = 5;

	__asm__ volatile("syscall" : "+a"(call) : "D"(0), "S"(SCHED_FIFO), "d"(&level) : "rcx", "r11", "memory");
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

static void raise_child(void)
{
	char command[] = "probe.exe level";
	STARTUPINFOA start = { .cb = sizeof(start) };
	PROCESS_INFORMATION child;

	if (!CreateProcessA(NULL, command, NULL, NULL, TRUE, CREATE_SUSPENDED, NULL, NULL, &start, &child))
		return;
	SetThreadPriority(child.hThread, THREAD_PRIORITY_TIME_CRITICAL);
	ResumeThread(child.hThread);
	WaitForSingleObject(child.hProcess, INFINITE);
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

static long long linux_call(long long number, long long first, long long second, long long third)
{
	__asm__ volatile("syscall" : "+a"(number) : "D"(first), "S"(second), "d"(third) : "rcx", "r11", "memory");
	return number;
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

/* The second figure shows that writable code is seen. */
static void print_writable_code(void)
{
	DWORD before;

	printf("%d", count_writable_code());
	VirtualProtect(GetProcAddress(GetModuleHandleA("ntdll"), "NtClose"), 1, PAGE_EXECUTE_READWRITE, &before);
	printf(" %d", count_writable_code());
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
	};

	for (size_t i = 0; i < ARRAYSIZE(steps); i++) {
		if (count == 2 && !strcmp(arguments[1], steps[i].name)) {
			steps[i].run();
			return 0;
		}
	}
	return 2;
}
