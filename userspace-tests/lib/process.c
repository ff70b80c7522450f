// SPDX-License-Identifier: GPL-2.0
#include "process.h"

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>

void *shared_memory(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	CHECK(memory != MAP_FAILED);
	return memory;
}

int exit_status_of(pid_t child)
{
	int status;

	MUST_SYS(TEMP_FAILURE_RETRY(waitpid(child, &status, __WALL)));
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

void in_child_at(struct place at, void (*body)(void))
{
	pid_t child = MUST_SYS(fork());

	if (!child) {
		body();
		_exit(0);
	}
	check_equal_at(at, "the child's exit status", exit_status_of(child), 0);
}

int read_file(const char *path, char *text, size_t size)
{
	int fd = or_errno(open(path, O_RDONLY | O_CLOEXEC));
	size_t length = 0;
	ssize_t got;

	if (fd < 0)
		return fd;
	do {
		got = or_errno(read(fd, text + length, size - 1 - length));
		if (got > 0)
			length += got;
	} while (got > 0 && length < size - 1);
	close(fd);
	text[length] = '\0';
	return got < 0 ? got : (int)length;
}

int write_file(const char *path, const char *format, ...)
{
	int fd = or_errno(open(path, O_WRONLY | O_TRUNC | O_CLOEXEC));
	va_list args;
	int error;

	if (fd < 0)
		return fd;
	va_start(args, format);
	error = vdprintf(fd, format, args) < 0 ? -errno : 0;
	va_end(args);
	close(fd);
	return error;
}

int64_t number_in_file(const char *path, const char *key)
{
	FILE *file = fopen(path, "re");
	size_t length = strlen(key);
	char line[256];

	if (!file)
		FAIL("cannot open %s: %m", path);
	while (fgets(line, sizeof(line), file)) {
		if (!strncmp(line, key, length)) {
			fclose(file);
			return strtoll(line + length, NULL, 10);
		}
	}
	FAIL("%s has no line that starts with '%s'", path, key);
}
