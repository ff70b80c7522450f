/* SPDX-License-Identifier: GPL-2.0 */
/* Entering namespaces. The caller must have no other threads. */
#ifndef NAMESPACES_H
#define NAMESPACES_H

#include <stdint.h>

/* For step_call(): becomes an ordinary user, and then root of a new user namespace. */
int64_t become_root_of_a_user_namespace(void *unused);
/* Children made from now on have a monotonic clock that is `offset_ms` ahead. */
void shift_clock_of_children(int64_t offset_ms);
/* Runs `body` as process 1 of a new PID namespace, with a /proc of its own. It has to end well. */
void in_pid_namespace(void (*body)(void));

#endif
