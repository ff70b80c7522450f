/* SPDX-License-Identifier: MIT OR Apache-2.0 */
/* Each case runs in a process of its own, since the library is set up once. */

#ifndef CHECK_H
#define CHECK_H

#include <stdio.h>
#include <stdlib.h>

#include <ntsync-client.h>

#define ALL NTSYNC_ACCESS_GENERIC_ALL

#define EXPECT(actual, expected) expect(__FILE__, __LINE__, #actual, (actual), (expected))
#define CHECK(condition) EXPECT(!!(condition), 1)
#define OK(call) EXPECT(call, NTSYNC_STATUS_SUCCESS)

struct test_case {
	const char *name;
	void (*run)(void);
};

#define CASE(function) { #function, function }

/* Each list ends with an empty entry. */
extern const struct test_case object_cases[], thread_cases[], setup_cases[];

static const int64_t zero_timeout;
static const int64_t one_millisecond = -10000;
static const int64_t one_minute = -600000000;

static inline void expect(const char *file, int line, const char *text, long long actual,
			  long long expected)
{
	if (actual == expected)
		return;
	printf("%s:%d: %s is %#llx, not %#llx\n", file, line, text, actual, expected);
	exit(1);
}

static inline ntsync_handle new_event(bool signaled)
{
	ntsync_handle event;

	OK(ntsync_create_event(&event, ALL, false, signaled));
	return event;
}

static inline ntsync_status poll_handle(ntsync_handle handle)
{
	return ntsync_wait(handle, false, &zero_timeout);
}

#endif
