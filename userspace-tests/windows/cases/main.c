// SPDX-License-Identifier: GPL-2.0
/*
 * A Wine process is slow to start, so one child runs case after case. When a case fails, crashes or
 * hangs, the parent counts that and starts another child at the next case.
 */
#include "cases.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_CASES = 200, CASE_SECONDS = 240 };

/* Shared between the parent and its child. */
struct progress {
	bool chosen[MAX_CASES];
	volatile int current, passed, not_run;
	/* Grows with each case, and with each step of a long one. */
	volatile LONG steps;
};

static struct test_case cases[MAX_CASES];
static int case_count;
static bool process_is_spent;
static volatile LONG *steps;

void add_case(struct test_case test)
{
	int at = case_count++;

	CHECK(at < MAX_CASES);
	for (; at && strcmp(cases[at - 1].name, test.name) > 0; at--)
		cases[at] = cases[at - 1];
	cases[at] = test;
}

void end_process_after_case(void)
{
	process_is_spent = true;
}

void note_progress(void)
{
	InterlockedIncrement(steps);
}

bool keep_waiting(int *naps)
{
	nap_us(100 * ++*naps);
	return *naps < 550;
}

static HANDLE start_self(const char *option, const char *value)
{
	STARTUPINFOA startup = { .cb = sizeof(startup) };
	char path[MAX_PATH], command[200];
	PROCESS_INFORMATION child;

	CHECK(GetModuleFileNameA(NULL, path, sizeof(path)));
	snprintf(command, sizeof(command), "cases %s %s", option, value);
	CHECK(CreateProcessA(path, command, NULL, NULL, TRUE, 0, NULL, NULL, &startup, &child));
	CloseHandle(child.hThread);
	return child.hProcess;
}

HANDLE start_child(const char *name)
{
	return start_self("--child", name);
}

static bool starts_with(const char *text, const char *prefix)
{
	return !strncmp(text, prefix, strlen(prefix));
}

static int run_child(const char *name)
{
	for (int i = 0; i < case_count; i++) {
		if (starts_with(cases[i].name, "child_") && !strcmp(cases[i].name + strlen("child_"), name)) {
			cases[i].body();
			return 0;
		}
	}
	FAIL("there is no child called %s", name);
}

static struct progress *map_progress(const char *name)
{
	HANDLE mapping = CreateFileMappingA(INVALID_HANDLE_VALUE, NULL, PAGE_READWRITE, 0,
					    sizeof(struct progress), name);
	struct progress *progress = MapViewOfFile(mapping, FILE_MAP_WRITE, 0, 0, 0);

	CHECK(progress);
	return progress;
}

static int run_remaining(struct progress *progress)
{
	bool has_ntsync = wine_uses_ntsync();

	steps = &progress->steps;
	for (; progress->current < case_count && !process_is_spent; progress->current++) {
		const struct test_case *test = &cases[progress->current];

		if (!progress->chosen[progress->current])
			continue;
		if (test->needs_ntsync && !has_ntsync) {
			printf("%s: not run, since this Wine does not use /dev/ntsync\n", test->name);
			progress->not_run++;
		} else {
			set_context("%s", "");
			note_progress();
			test->body();
			printf("%s: ok\n", test->name);
			progress->passed++;
		}
		fflush(stdout);
	}
	if (process_is_spent)
		TerminateProcess(GetCurrentProcess(), 0);
	return 0;
}

/* Returns the child's exit code. */
static DWORD supervise(HANDLE child, const struct progress *progress)
{
	int watched = progress->steps, seconds = 0;
	DWORD code;

	while (WaitForSingleObject(child, 1000) == WAIT_TIMEOUT) {
		seconds = watched == progress->steps ? seconds + 1 : 0;
		watched = progress->steps;
		if (seconds == CASE_SECONDS) {
			printf("  it hangs\n");
			TerminateProcess(child, 1);
		}
	}
	CHECK(GetExitCodeProcess(child, &code));
	CloseHandle(child);
	if (code > 1)
		printf("  it ended with the status %#lx\n", code);
	return code;
}

static bool is_chosen(const char *name, char **prefixes)
{
	bool wanted = false, any_wanted = false;

	for (; *prefixes; prefixes++) {
		if (**prefixes == '-' && starts_with(name, *prefixes + 1))
			return false;
		any_wanted |= **prefixes != '-';
		wanted |= starts_with(name, *prefixes);
	}
	return (wanted || !any_wanted) && !starts_with(name, "child_");
}

static int run_chosen(char **prefixes)
{
	struct progress *progress;
	char name[40];
	int failed = 0;

	snprintf(name, sizeof(name), "cases-%lu", GetCurrentProcessId());
	progress = map_progress(name);
	for (int i = 0; i < case_count; i++)
		progress->chosen[i] = is_chosen(cases[i].name, prefixes);
	while (progress->current < case_count) {
		if (!progress->chosen[progress->current]) {
			progress->current++;
			continue;
		}
		if (!supervise(start_self("--resume", name), progress))
			continue;
		printf("%s: FAIL\n", progress->current < case_count ? cases[progress->current].name : "exit");
		fflush(stdout);
		progress->current++;
		failed++;
	}
	if (progress->not_run)
		printf("%d not run\n", progress->not_run);
	printf("%d passed, %d failed\n", progress->passed, failed);
	return failed || !progress->passed;
}

/* For the test of scripts/wine: exits with the status `words[0]`, and prints the other words. */
static int echo(char **words)
{
	for (int i = 1; words[i]; i++)
		printf("%s|", words[i]);
	puts("");
	return atoi(words[0]);
}

int main(int argc, char **argv)
{
	/* A crash is to end the process, and not to start a debugger. */
	SetErrorMode(SEM_NOGPFAULTERRORBOX);
	if (argc == 3 && !strcmp(argv[1], "--child"))
		return run_child(argv[2]);
	if (argc > 2 && !strcmp(argv[1], "--echo"))
		return echo(argv + 2);
	if (argc == 3 && !strcmp(argv[1], "--resume"))
		return run_remaining(map_progress(argv[2]));
	if (argc < 2 || strcmp(argv[1], "--list"))
		return run_chosen(argv + 1);
	for (int i = 0; i < case_count; i++)
		if (is_chosen(cases[i].name, argv + 2))
			puts(cases[i].name);
	return 0;
}
