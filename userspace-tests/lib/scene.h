/* SPDX-License-Identifier: GPL-2.0 */
/* The props that cases are built from. Includes the whole harness. */
#ifndef SCENE_H
#define SCENE_H

#include <poll.h>
#include <sys/eventfd.h>

#include "harness.h"
#include "signals.h"

/* Owner ids that are no thread's tid, as Wine's are not. */
#define MY_ID 0x7001000
#define OTHER_ID 0x7002000

#define CLOSED_FD 999

#define for_each_wait_kind(kind)						\
	for (enum wait_kind kind = 0;						\
	     kind < WAIT_KINDS && (set_context("%s", wait_kind_name(kind)), true); kind++)

/* Wait-any and wait-all, which take an alert and a uring_fd. */
#define for_any_and_all(kind)							\
	for (enum wait_kind kind = 0;						\
	     kind <= KIND_ALL && (set_context("%s", wait_kind_name(kind)), true); kind++)

#define CHECK_PRIO(worker, prio) \
	check_equal_at(HERE, "the priority of " #worker, prio_of((worker)->tid), prio)

/* A new worker thread that has run a step, or is asleep in one. */
#define AFTER(prio, step) worker_after_at(HERE, prio, step)
#define BLOCKED(prio, step) worker_blocked_at(HERE, prio, step)
#define HOLDING(prio, mutex) AFTER(prio, step_wait(mutex))
struct worker *worker_after_at(struct place at, int prio, struct step step);
struct worker *worker_blocked_at(struct place at, int prio, struct step step);

/* Runs a step on the calling thread, with MY_ID as the default owner. */
int64_t perform(struct step step);
/* A poll of one object under MY_ID. */
int64_t try_take(int object);
/* Receives the request that has to be pending. */
#define TAKE_REQUEST(channel) take_request_at(HERE, channel)
struct ntsync_channel_recv2_args take_request_at(struct place at, int channel);
/* Receives and answers the first request, which has to be this worker's, and sees it return. */
#define SERVE(channel, sender) serve_at(HERE, channel, sender)
void serve_at(struct place at, int channel, struct worker *sender);
bool is_empty(int channel);

int new_open_gate(void);
int new_eventfd(unsigned int count);

void shift_wall_clock(int seconds);
/* Lets the deadline of with_wall_deadline() pass, and returns the result of the step. */
int64_t time_out(struct worker *worker);

/*
 * While the hog spins on CPU 0, a worker at STARVED_PRIO runs only if it is boosted above it.
 * An ordinary worker would not do: the scheduler keeps a little time for those.
 */
#define STARVED_PRIO 5
#define HOG_PRIO 30
void hog_start(void);
void hog_stop(void);

#endif
