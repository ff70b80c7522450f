/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Test cases.
 *
 *	usage: cases.exe [--list] [PREFIX...] [-PREFIX...]
 *
 * It runs the cases whose names start with a PREFIX (all, if none is given) and with no -PREFIX.
 * Those that start with `run_` hold only under `ntsyncctl run`. Those that start with `scene_` or
 * `run_scene_` need a guest with --icount, where the host's load cannot stall a real-time thread.
 */
#ifndef CASES_H
#define CASES_H

#include "threads.h"

/* The level of a thread that has made itself real-time. */
#define AUDIO_LEVEL 80

struct test_case {
	const char *name;
	void (*body)(void);
	bool needs_ntsync;
};

void add_case(struct test_case test);
/* For a case that leaves the process unfit for another. */
void end_process_after_case(void);

/* A long case calls this after each of its steps, so that a slow guest is not taken for a hang. */
void note_progress(void);
/* Starts this program again, to run the case whose name is "child_" and `name`. */
HANDLE start_child(const char *name);

#define DEFINE_CASE(name, needs_ntsync)						\
	static void test_##name(void);						\
	__attribute__((constructor)) static void add_test_##name(void)		\
	{									\
		add_case((struct test_case){ #name, test_##name, needs_ntsync }); \
	}									\
	static void test_##name(void)

#define TEST(name) DEFINE_CASE(name, false)
/* Is reported as not run under a Wine that does not use the device. */
#define NTSYNC_TEST(name) DEFINE_CASE(name, true)
#define CHILD(name) DEFINE_CASE(child_##name, false)

#define UNUSED __attribute__((unused))

/* Naps longer and longer, and returns false after some 15 s, which only a failing case reaches. */
bool keep_waiting(int *naps);

#define EVENTUALLY(condition)				\
	for (int naps = 0; !(condition);)		\
		if (!keep_waiting(&naps))		\
			FAIL("%s never held", #condition)

#endif
