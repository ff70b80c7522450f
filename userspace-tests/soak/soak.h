/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SOAK_H
#define SOAK_H

#include "harness.h"
#include "random.h"

#define DEVICES 2
#define CLIENTS 10
#define SERVERS 3
#define PARTIES (CLIENTS + SERVERS)
#define OBJECTS_PER_DEVICE 10
#define MAX_WAITED 3
#define MAX_HELD 6
#define MAX_PARTY_PRIO 80

enum kind {
	MUTEX,
	BATON,		/* an automatic event used as a lock, and passed on with a boost */
	SEMAPHORE,
	EVENT,		/* automatic */
	GATE,		/* a manual event; the only kind of which no account can be kept */
};

struct object {
	enum kind kind;
	int fd;
	_Atomic pid_t last_waiter;
	/* Of a semaphore or an event: signals given, less those taken. */
	atomic_long balance;
	/* Of a lock. The lock itself guards the fields after `holder`. */
	_Atomic uint32_t holder;
	uint32_t depth;
	bool is_abandoned;
	int boost_prio;
};

struct device {
	int fd;
	int channel;
	struct object objects[OBJECTS_PER_DEVICE];
};

/* A thread that takes part. */
struct party {
	struct random random;
	pid_t tid;		/* 0 for a short-lived thread */
	uint32_t owner_id;
	int own_prio;
	struct object *held[MAX_HELD];
	int held_count;

	/* Its requests are numbered. A server notes which it has seen and answered. */
	uint32_t sent;
	_Atomic uint32_t seen, answered;
	uint64_t tokens[DEVICES];
};

struct totals {
	atomic_ulong operations, requests, interruptions, passers_by, knots;
};

extern struct device devices[DEVICES];
extern struct party parties[PARTIES];
extern struct totals *totals;
extern int doorbell;		/* an eventfd */
/* Some rounds have no real-time thread and give no boost, to keep to the driver's other paths. */
extern bool is_realtime;

/* Wraps every ioctl that counts as an operation. */
#define COUNTED(call) (atomic_fetch_add(&totals->operations, 1), (call))

static inline int some_prio(struct random *random)
{
	return is_realtime && random_percent(random, 50) ? random_between(random, 1, MAX_PARTY_PRIO) : 0;
}

static inline uint64_t soon(struct random *random)
{
	return now_ns() + random_below(random, 400 * USEC);
}

/* objects.c */
void create_objects(void);
struct object *some_object(struct random *random, struct device *on, enum kind kind);
/* Returns whether it was an abandoned mutex. */
bool note_taken(struct party *self, struct object *object);
void let_go_of_one(struct party *self);
void let_go_of_all(struct party *self);
void abandon_all(struct party *dead);
void signal_something(struct party *self);
void check_books(void);

/* waits.c */
void wait_for_something(struct party *self, bool may_wait_forever);

/* requests.c */
void send_request(struct party *self);
void change_token(struct party *self);
_Noreturn void serve_requests(struct party *self, int server);

/* client.c */
void do_something(struct party *self);
void disturb(struct random *random, pid_t tid);

/* knot.c: the clients and the director each call their own half at the same time. */
void create_knot(void);
void tie_knot(struct party *self);
void check_knot(struct random *random);

#endif
