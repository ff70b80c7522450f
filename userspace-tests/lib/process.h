/* SPDX-License-Identifier: GPL-2.0 */
/* Child processes, memory shared with them, and the small files of /proc and /sys. */
#ifndef PROCESS_H
#define PROCESS_H

#include <stddef.h>
#include <sys/types.h>
#include <unistd.h>

#include "check.h"

/* Zeroed memory that stays shared across fork(). */
void *shared_memory(size_t size);

/* Waits for a child to end. Returns its exit status, or 128 and the signal that killed it. */
int exit_status_of(pid_t child);

/* Runs `body` in a child process, which has to end well. */
#define IN_CHILD(body) in_child_at(HERE, body)
void in_child_at(struct place at, void (*body)(void));

/* Reads as much as fits, with a final NUL. Returns the length or -errno. */
int read_file(const char *path, char *text, size_t size);
/* Returns 0 or -errno. */
int write_file(const char *path, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* The number after `key` at the start of a line, as in /proc/meminfo. It has to be there. */
int64_t number_in_file(const char *path, const char *key);

#endif
