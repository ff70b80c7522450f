// SPDX-License-Identifier: GPL-2.0
#include "check.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define MAX_ERRNO 4095

struct number_text {
	char text[32];
};

static char context[200];

static struct number_text describe(int64_t value)
{
	const char *error = value < 0 && value >= -MAX_ERRNO ? strerrorname_np(-value) : NULL;
	struct number_text out;

	if (error)
		snprintf(out.text, sizeof(out.text), "-%s", error);
	else
		snprintf(out.text, sizeof(out.text), "%" PRId64, value);
	return out;
}

void set_context(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(context, sizeof(context), format, args);
	va_end(args);
}

void fail_at(struct place at, const char *format, ...)
{
	va_list args;

	printf("  %s:%d: ", at.file, at.line);
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	putchar('\n');
	if (context[0])
		printf("  in: %s\n", context);
	fflush(stdout);
	_exit(1);
}

void check_equal_at(struct place at, const char *what, int64_t value, int64_t expected)
{
	if (value != expected)
		fail_at(at, "%s: got %s, expected %s", what, describe(value).text,
			describe(expected).text);
}

void check_range_at(struct place at, const char *what, int64_t value, int64_t low, int64_t high)
{
	if (value < low || value > high)
		fail_at(at, "%s: got %s, expected %" PRId64 " to %" PRId64, what,
			describe(value).text, low, high);
}

int64_t must_at(struct place at, const char *what, int64_t result)
{
	if (result < 0)
		fail_at(at, "%s failed with %s", what, describe(result).text);
	return result;
}
