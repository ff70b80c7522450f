// SPDX-License-Identifier: GPL-2.0
#include "tracing.h"

#include <stdio.h>
#include <string.h>

#include "process.h"

void trace_start(const char *events)
{
	char path[128];

	snprintf(path, sizeof(path), TRACEFS "/events/%s/enable", events);
	MUST(write_file(TRACEFS "/events/enable", "0"));
	MUST(write_file(TRACEFS "/trace", "\n"));
	MUST(write_file(path, "1"));
}

char *trace_stop(void)
{
	static char text[256 * 1024];
	char *lines = text;

	MUST(write_file(TRACEFS "/events/enable", "0"));
	MUST(read_file(TRACEFS "/trace", text, sizeof(text)));
	while (*lines == '#')
		lines = strchr(lines, '\n') + 1;
	return lines;
}
