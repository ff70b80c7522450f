// SPDX-License-Identifier: MIT OR Apache-2.0
/* The handle layer as a C program sees it, on any driver. */

#include <sys/wait.h>
#include <unistd.h>

#include "check.h"

static int passed, failed;

static void run_cases(const struct test_case *cases, bool set_up)
{
	for (; cases->name; cases++) {
		int status = -1;
		pid_t child;

		fflush(stdout);
		child = fork();
		if (child == 0) {
			alarm(120);
			if (set_up)
				OK(ntsync_init());
			cases->run();
			exit(0);
		}
		waitpid(child, &status, 0);
		printf("%s: %s\n", cases->name, status ? "FAIL" : "ok");
		if (status)
			failed++;
		else
			passed++;
	}
}

int main(void)
{
	run_cases(setup_cases, false);
	run_cases(object_cases, true);
	run_cases(thread_cases, true);
	printf("%d passed, %d failed\n", passed, failed);
	return failed != 0;
}
