/* SPDX-License-Identifier: GPL-2.0 */
/* A scene is a starting world and a list of moves. It depends on nothing but its seed. */
#ifndef SCRIPT_H
#define SCRIPT_H

#include "world.h"

#define SCENE_MOVES 200

struct scene {
	struct world start;
	struct move moves[SCENE_MOVES];
	int length;
};

/* script.c */
void write_scene(struct scene *scene, uint64_t seed);

/* print.c */
void print_scene(const struct scene *scene);

/* stage.c */
struct performance {
	uint64_t patience;	/* how long something that must happen may take */
	int moves_begun;
	uint64_t failed_allocations;
};

/* Has real threads make the moves, and ends the process where they part from the reference. */
void play_scene(const struct scene *scene, struct performance *performance);

/* calls.c: what an actor is handed, in shared memory. */
struct cue {
	struct move move;
	int device;
	int fds[MAX_WAITED];
	int alert;
	int named[MAX_ACTORS];
	uint32_t named_count;
	uint32_t owner_id;
	int boost_policy;
	uint64_t entry_id;
	struct ntsync_channel_recv2_args request;
};

/* Returns what the reference calls the result. */
int64_t make_real_call(void *cue);

/* scheduling.c */
void impose_settings(pid_t tid, const struct settings *settings);
void check_scheduling(const struct world *world, int who, pid_t tid);
/* It is slow to read, so it has a check of its own. */
void check_timer_slack(const struct world *world, int who, pid_t tid);

#endif
