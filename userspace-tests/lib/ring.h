/* SPDX-License-Identifier: GPL-2.0 */
/* Just enough of io_uring to have one read in flight. */
#ifndef RING_H
#define RING_H

#include <linux/io_uring.h>
#include <stdint.h>

struct ring {
	int fd;
	int pipe[2];
	char byte;
	struct io_uring_params params;
	char *queues;
	struct io_uring_sqe *entries;
};

struct ring *ring_new(void);
/* Has the kernel signal `eventfd` on each completion. */
void ring_notify(struct ring *ring, int eventfd);
/* A function for step_call(): submits a read, which completes as task work of the caller. */
int64_t ring_submit_read(void *ring);
/* Provides the byte that the read is waiting for. */
void ring_feed(struct ring *ring);
unsigned int ring_completions(const struct ring *ring);

#endif
