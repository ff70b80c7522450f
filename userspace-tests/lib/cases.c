// SPDX-License-Identifier: GPL-2.0
#include "cases.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "clock.h"
#include "process.h"
#include "task.h"

#define USAGE "[--list] [--repeat N] [PREFIX...] [-PREFIX...]"

/* Above every case, so that the runner can end one that spins. */
#define RUNNER_PRIO 99

struct options {
	bool list;
	int repeat;
	char **filters;
};

int device = -1;

static struct test_case *first_case;
static struct test_case **last_link = &first_case;

void add_case(struct test_case *test)
{
	*last_link = test;
	last_link = &test->next;
}

static bool starts_with(const char *name, const char *prefix)
{
	return !strncmp(name, prefix, strlen(prefix));
}

static bool is_selected(const char *name, char **filters)
{
	bool narrowed = false, named = false;

	for (; *filters; filters++) {
		if (**filters != '-') {
			narrowed = true;
			named |= starts_with(name, *filters);
		} else if (starts_with(name, *filters + 1)) {
			return false;
		}
	}
	return named || !narrowed;
}

static _Noreturn void enter_case(const struct test_case *test)
{
	MUST_SYS(setpgid(0, 0));
	pin_to_cpu(0, 0);
	set_prio(0, DIRECTOR_PRIO);
	device = MUST(nt_open());
	test->body();
	fflush(stdout);
	_exit(0);
}

static bool ends_in_time(pid_t child, unsigned int seconds)
{
	int pidfd = MUST_SYS(syscall(SYS_pidfd_open, child, 0));
	struct pollfd ended = { .fd = pidfd, .events = POLLIN };
	bool in_time = MUST_SYS(TEMP_FAILURE_RETRY(poll(&ended, 1, seconds * 1000)));

	close(pidfd);
	return in_time;
}

static bool passes(const struct test_case *test)
{
	pid_t child = MUST_SYS(fork());
	int status;

	if (!child)
		enter_case(test);
	if (!ends_in_time(child, test->seconds))
		printf("  still running after %u seconds\n", test->seconds);
	kill(-child, SIGKILL);
	status = exit_status_of(child);
	if (status > 128)
		printf("  killed by SIG%s\n", sigabbrev_np(status - 128));
	/* Its orphans are ours, and must be gone before the next case starts. */
	while (waitpid(-child, NULL, __WALL) > 0)
		;
	return status == 0;
}

static bool run_case(const struct test_case *test, int repeat)
{
	uint64_t started = now_ns();
	bool ok = true;

	while (ok && repeat--)
		ok = passes(test);
	printf("%s: %s (%u ms)\n", test->name, ok ? "ok" : "FAIL",
	       (unsigned int)((now_ns() - started) / MSEC));
	return ok;
}

static struct options parse_options(int argc, char **argv)
{
	struct options options = { .repeat = 1 };
	int next = 1;

	while (next < argc && starts_with(argv[next], "--")) {
		const char *option = argv[next++];

		if (!strcmp(option, "--list")) {
			options.list = true;
		} else if (!strcmp(option, "--repeat") && next < argc && atoi(argv[next]) > 0) {
			options.repeat = atoi(argv[next++]);
		} else {
			fprintf(stderr, "usage: %s " USAGE "\n", argv[0]);
			exit(2);
		}
	}
	options.filters = argv + next;
	return options;
}

int run_cases(int argc, char **argv)
{
	struct options options = parse_options(argc, argv);
	int passed = 0, failed = 0;

	setlinebuf(stdout);
	if (!options.list) {
		MUST_SYS(prctl(PR_SET_CHILD_SUBREAPER, 1));
		set_prio(0, RUNNER_PRIO);
	}
	for (const struct test_case *test = first_case; test; test = test->next) {
		if (!is_selected(test->name, options.filters))
			continue;
		if (options.list)
			puts(test->name);
		else if (run_case(test, options.repeat))
			passed++;
		else
			failed++;
	}
	if (options.list)
		return 0;
	printf("%d passed, %d failed\n", passed, failed);
	return failed || !passed;
}
