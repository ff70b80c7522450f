/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The reference: a plain value, and what each move does to it. It makes no system call.
 * It has no queues and keeps no boost up to date: it works everything out afresh each time.
 */
#ifndef WORLD_H
#define WORLD_H

#include "steps.h"

#define MAX_ACTORS 10
#define MAX_OBJECTS 16
#define MAX_WAITED 3
#define DEVICES 2
#define MAX_PRIO 99

/* In place of an actor's or an object's index. */
enum { NONE = -1, GONE = -2 };

struct settings {
	int policy;
	int prio;
	int nice;
	bool reset_on_fork;
	uint64_t slice;		/* 0 is the default */
	uint64_t timer_slack;
};

/* How an actor starts out. */
struct casting {
	struct settings settings;
	bool is_process;
	bool is_privileged;
	int rtprio_limit;
	uint32_t owner_id;
};

enum verb {
	/* Calls that an idle actor makes. */
	WAIT,
	UNLOCK,
	ABANDON,
	RELEASE,
	SET,
	SET_PI,
	RESET,
	PULSE,
	SEND,
	RECEIVE,
	TRY_RECEIVE,
	REPLY,
	/* What is done to an actor. */
	INTERRUPT,
	RESTART,
	RESCHEDULE,
	RENICE,
	REPLACE,	/* a process is killed or a thread exits; another takes the place */
	TICK,
	VERBS
};

enum patience { FOREVER, POLL, BRIEF, UNTIL_TICK };

struct move {
	enum verb verb;
	int actor;
	int objects[MAX_WAITED];	/* only a wait has more than one */
	int count;

	enum wait_kind wait_kind;
	int alert;
	unsigned int named;		/* a bit for each actor that the wait boosts by name */
	bool names_from_below;
	enum patience patience;
	unsigned int due_tick;

	uint32_t owner_id;		/* UNLOCK, ABANDON */
	int prio;			/* SET_PI, SEND */
	int sender;			/* REPLY */
	struct casting casting;		/* REPLACE; RESCHEDULE and RENICE use its settings */
};

enum activity { IDLE, WAITING, RECEIVING, REQUEST_PENDING, REQUEST_IN_HAND };

struct actor {
	struct casting own;
	int event_boost;
	int boost;			/* the highest live one */
	/*
	 * The driver cannot see a change from outside until the actor's boost next changes. Until
	 * then, the actor may run with `imposed`.
	 */
	bool is_imposed_on;
	struct settings imposed;

	enum activity activity;
	struct move call;
	unsigned int arrival;
	int base_rank;			/* its own when the call began; of a request, the cut prio */
	int receiver;
	/* Reasons why the contract may not fix its place in a queue. */
	bool has_had_lenders;
	bool reordered_in_this_move;
	bool was_rescheduled;

	/* What the last move has made its call return. */
	bool returned;
	int result;			/* an index, a sender or 0; or -errno */
	int received_prio;
};

enum kind { MUTEX, EVENT, CHANNEL, SEMAPHORE, KINDS };

struct object {
	enum kind kind;
	int device;
	unsigned int count;		/* of a semaphore or mutex; 1 for a set event */
	unsigned int limit;		/* a semaphore's maximum, a channel's depth */

	uint32_t owner_id;
	bool is_abandoned;
	bool is_manual;
	int staged_prio;

	/* A mutex's owner, or the busy receiver of a channel. */
	int task;
	bool task_is_in_doubt;
	unsigned int in_hand, holders;	/* a count, and a bit for each actor; as of the last move */
	unsigned int notified;		/* a bit for each actor, since the channel was last empty */
};

struct world {
	struct actor actors[MAX_ACTORS];
	struct object objects[MAX_OBJECTS];
	int actor_count, object_count;
	unsigned int tick, arrivals;
	int boost_policy;		/* what most actors ask for in SET_PI and SEND */

	/* The last move could not be made, or the contract does not say what comes of it. */
	bool is_unspecified;
	/* Of the present boosts, for the statistics. */
	int longest_chain;
	bool has_boosted_cycle;
};

static inline bool is_call(enum verb verb)
{
	return verb < INTERRUPT;
}

static inline int higher(int a, int b)
{
	return a > b ? a : b;
}

static inline int lower(int a, int b)
{
	return a < b ? a : b;
}

/* moves.c */
struct world world_after(const struct world *before, const struct move *move);

/* queues.c */
void begin_call(struct world *world, int who, const struct move *call);
void end_call(struct world *world, int who, int result);
/* A bit for each actor whose request is pending. */
unsigned int pending_on(const struct world *world, int channel);
void serve_waiters(struct world *world);
void claim_mutex(struct world *world, struct object *mutex, int who);

/* inheritance.c */
int rank_of_settings(const struct settings *settings);
int rank_in_queue(const struct actor *actor);
int cut_prio(struct world *world, const struct actor *caller, int prio);
bool is_boosted(const struct actor *actor);
void work_out_boosts(struct world *world);
void doubt_busy_receivers(struct world *world);

#endif
