// SPDX-License-Identifier: GPL-2.0
#include "rounds.h"

#include <ctype.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>
#include <sys/wait.h>

#include "drivers.h"
#include "kernel_memory.h"
#include "process.h"

/* Far more than a round takes on the debug kernel of a busy host. */
#define ROUND_SECONDS 300
#define ROUNDS_PER_REPORT 250
#define TAINT_BAD_PAGE (1 << 5)
#define TAINT_WARNING (1 << 9)

struct rounds rounds = { .seed = 1, .count = 1 };

static _Noreturn void usage(void)
{
	fprintf(stderr, "usage: %s [--seed N] [--rounds N] [--failslab] [--leaks]\n",
		program_invocation_short_name);
	exit(2);
}

static uint64_t parse_number(const char *text)
{
	uint64_t number;
	char *end;

	errno = 0;
	number = strtoull(text, &end, 10);
	if (errno || *end || !isdigit(*text)) {
		fprintf(stderr, "'%s' is not a number\n", text);
		usage();
	}
	return number;
}

static void parse_options(int argc, char **argv)
{
	static const struct option options[] = {
		{ "seed", required_argument, NULL, 's' },
		{ "rounds", required_argument, NULL, 'r' },
		{ "failslab", no_argument, NULL, 'f' },
		{ "leaks", no_argument, NULL, 'l' },
		{ 0 },
	};
	int option;

	while ((option = getopt_long(argc, argv, "", options, NULL)) != -1) {
		if (option == 's')
			rounds.seed = parse_number(optarg);
		else if (option == 'r')
			rounds.count = parse_number(optarg);
		else if (option == 'f')
			rounds.failslab = true;
		else if (option == 'l')
			rounds.leaks = true;
		else
			usage();
	}
	if (optind < argc || !rounds.count)
		usage();
}

static void print_command(const char *label, uint64_t seed, uint64_t count)
{
	const char *kernel = "preempt";
	struct utsname system;
	int major, minor, cpus = get_nprocs();

	MUST_SYS(uname(&system));
	CHECK_EQ(sscanf(system.release, "%d.%d", &major, &minor), 2);
	if (strstr(system.version, "PREEMPT_RT"))
		kernel = has_kmemleak() ? "debug" : "release";
	printf("%s: KERNEL=%d.%d scripts/vm --kernel %s --cpus %d%s -- build/tests/%s", label, major,
	       minor, kernel, cpus, cpus == 1 ? " --icount" : "", program_invocation_short_name);
	printf(" --seed %" PRIu64 " --rounds %" PRIu64 "%s%s\n", seed, count,
	       rounds.failslab ? " --failslab" : "", rounds.leaks ? " --leaks" : "");
}

static void do_nothing(int signal)
{
	(void)signal;
}

void rounds_begin(int argc, char **argv)
{
	struct sigaction action = { .sa_handler = do_nothing };

	setvbuf(stdout, NULL, _IOLBF, 0);
	parse_options(argc, argv);
	if (access(MAINLINE_DRIVER, F_OK))
		FAIL("this test sets the clock and unloads modules: run it with scripts/vm");
	if ((rounds.failslab || rounds.leaks) && !has_kmemleak())
		FAIL("--failslab and --leaks need scripts/vm --kernel debug");
	if (rounds.failslab)
		enable_failslab();

	MUST_SYS(sigaction(SIGNAL_INTERRUPT, &action, NULL));
	action.sa_flags = SA_RESTART;
	MUST_SYS(sigaction(SIGNAL_RESTART, &action, NULL));
	MUST_SYS(prctl(PR_SET_CHILD_SUBREAPER, 1));
	print_command("running", rounds.seed, rounds.count);
}

bool kernel_has_warned(void)
{
	return number_in_file("/proc/sys/kernel/tainted", "") & (TAINT_BAD_PAGE | TAINT_WARNING);
}

bool passes_apart(void (*body)(uint64_t seed), uint64_t seed)
{
	pid_t child = MUST_SYS(fork());
	int status;

	if (!child) {
		MUST_SYS(setpgid(0, 0));
		alarm(ROUND_SECONDS);
		body(seed);
		_exit(0);
	}
	status = exit_status_of(child);
	kill(-child, SIGKILL);
	while (wait(NULL) > 0)
		;
	if (status == 128 + SIGALRM)
		printf("  the round hangs\n");
	else if (status > 128)
		printf("  the round died of SIG%s\n", sigabbrev_np(status - 128));
	if (kernel_has_warned()) {
		printf("  the kernel has reported a fault\n");
		return false;
	}
	return !status;
}

bool round_passes(void (*body)(uint64_t seed), uint64_t seed)
{
	static uint64_t passed;

	if (passes_apart(body, seed)) {
		if (++passed % ROUNDS_PER_REPORT == 0)
			printf("  passed up to seed %" PRIu64 "\n", seed);
		return true;
	}
	printf("seed %" PRIu64 " fails\n", seed);
	print_command("replay", seed, 1);
	return false;
}

bool all_rounds_pass(void (*body)(uint64_t seed))
{
	for (uint64_t i = 0; i < rounds.count; i++)
		if (!round_passes(body, rounds.seed + i))
			return false;
	return true;
}

int rounds_end(bool passed)
{
	if (passed && rounds.leaks) {
		/* What the module's own tables still point to counts only once they are gone. */
		unload_driver();
		passed = kmemleak_is_silent();
		if (!passed)
			print_command("replay", rounds.seed, rounds.count);
	}
	printf("%d passed, %d failed\n", passed, !passed);
	return !passed;
}

void require_one_cpu(void)
{
	if (get_nprocs() != 1)
		FAIL("this test needs scripts/vm --cpus 1");
}

int signal_thread(int tid, int signal)
{
	return or_errno(syscall(SYS_tkill, tid, signal));
}
