/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Test cases. A program that defines no main() gets one that runs them:
 *
 *	usage: PROGRAM [--list] [--repeat N] [PREFIX...] [-PREFIX...]
 *
 * It runs the cases whose names start with a PREFIX (all, if none is given) and with no -PREFIX.
 *
 * Each case has a process group of its own and a fresh `device`. It starts on CPU 0 at
 * DIRECTOR_PRIO, and its workers stay on that CPU, so they run only while the case sleeps.
 * A case that wants real races calls unpin(0) first.
 */
#ifndef CASES_H
#define CASES_H

#include "nt.h"

#define DIRECTOR_PRIO 95
#define DEFAULT_CASE_SECONDS 300

struct test_case {
	const char *name;
	void (*body)(void);
	unsigned int seconds;
	struct test_case *next;
};

void add_case(struct test_case *test);
/* The whole of the default main(). */
int run_cases(int argc, char **argv);

#define LONG_TEST(name, seconds)						\
	static void test_##name(void);						\
	__attribute__((constructor)) static void add_test_##name(void)		\
	{									\
		static struct test_case test = { #name, test_##name, seconds, 0 }; \
		add_case(&test);						\
	}									\
	static void test_##name(void)

#define TEST(name) LONG_TEST(name, DEFAULT_CASE_SECONDS)

/* The open device that steps and the helpers below use. */
extern int device;

#define new_sem(count) ((int)MUST(nt_create_sem(device, count, INT32_MAX)))
#define new_mutex() ((int)MUST(nt_create_mutex(device, 0, 0)))
#define new_auto_event() ((int)MUST(nt_create_event(device, false, false)))
#define new_manual_event() ((int)MUST(nt_create_event(device, true, false)))
#define new_channel() ((int)MUST(nt_create_channel(device, NTSYNC_CHANNEL_MAX_DEPTH)))

#endif
