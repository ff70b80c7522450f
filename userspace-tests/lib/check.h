/* SPDX-License-Identifier: GPL-2.0 */
/* Checks. One that fails says where and why, and ends the process. */
#ifndef CHECK_H
#define CHECK_H

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

/* A place in the source, so that a helper's failure can name its caller. */
struct place {
	const char *file;
	int line;
};

#define HERE ((struct place){ __FILE__, __LINE__ })

_Noreturn void fail_at(struct place at, const char *format, ...)
	__attribute__((format(printf, 2, 3)));
void check_range_at(struct place at, const char *what, int64_t value, int64_t low, int64_t high);
void check_equal_at(struct place at, const char *what, int64_t value, int64_t expected);
int64_t must_at(struct place at, const char *what, int64_t result);

/* Turns libc's "-1 and errno" into -errno, which is how every helper here reports an error. */
static inline long or_errno(long result)
{
	return result == -1 ? -errno : result;
}

#define FAIL(...) fail_at(HERE, __VA_ARGS__)
#define CHECK(condition) ((condition) ? (void)0 : FAIL("%s does not hold", #condition))
#define CHECK_EQ(value, expected) check_equal_at(HERE, #value, (value), (expected))
#define CHECK_RANGE(value, low, high) check_range_at(HERE, #value, (value), (low), (high))
/* The result of a helper, or of a libc call, that has to succeed. */
#define MUST(call) must_at(HERE, #call, (call))
#define MUST_SYS(call) must_at(HERE, #call, or_errno(call))

/* Adds a line to the message of any later failure: which row of a table, which seed. */
void set_context(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
