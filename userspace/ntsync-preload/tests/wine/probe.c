// SPDX-License-Identifier: MIT OR Apache-2.0
/* A Windows program that does the step named on its command line, and prints what it saw. */
#include <windows.h>
#include <stdio.h>
#include <string.h>

enum { SYS_SCHED_GETPARAM = 143, PATIENCE_MS = 120000 };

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

int main(int count, char **arguments)
{
	static const struct {
		const char *name;
		void (*run)(void);
	} steps[] = {
		{ "level", print_level }, { "ask", ask_and_print },      { "kit", use_kit },
		{ "child", raise_child }, { "fault", fault_in_library }, { "leave", ask_and_leave },
	};

	for (size_t i = 0; i < ARRAYSIZE(steps); i++) {
		if (count == 2 && !strcmp(arguments[1], steps[i].name)) {
			steps[i].run();
			return 0;
		}
	}
	return 2;
}
