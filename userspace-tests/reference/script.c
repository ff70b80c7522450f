// SPDX-License-Identifier: GPL-2.0
/* Writes a random scene, keeping only the moves whose outcome the contract fixes. */
#include <limits.h>

#include "clock.h"
#include "random.h"
#include "script.h"

#define USUAL_PERCENT 85

struct writer {
	struct random random;
	struct world world;
	/* Each scene has a mix of its own, so that some dwell on what is rare in others. */
	unsigned int verb_weights[VERBS];
	unsigned int realtime_percent;
	uint32_t last_owner_id;
};

static int some_prio(struct random *random)
{
	/* A few common values make for ties. */
	if (random_percent(random, 50))
		return RANDOM_OF(random, 1, 20, 40, 60, MAX_PRIO);
	return random_between(random, 1, MAX_PRIO);
}

static struct settings some_settings(struct writer *writer)
{
	struct random *random = &writer->random;
	struct settings settings = { .reset_on_fork = random_percent(random, 20) };

	settings.nice = RANDOM_OF(random, 0, 0, 0, -20, -5, 7, 19);
	if (random_percent(random, writer->realtime_percent)) {
		settings.policy = RANDOM_OF(random, SCHED_FIFO, SCHED_FIFO, SCHED_RR);
		settings.prio = some_prio(random);
	} else {
		settings.policy = RANDOM_OF(random, SCHED_OTHER, SCHED_OTHER, SCHED_BATCH, SCHED_IDLE);
		settings.slice = RANDOM_OF(random, 0, 0, 2 * MSEC, 5 * MSEC);
		settings.timer_slack = random_between(random, 1, 100000);
	}
	return settings;
}

static struct casting some_casting(struct writer *writer, int who)
{
	struct random *random = &writer->random;
	struct casting casting = { .settings = some_settings(writer) };

	casting.owner_id = ++writer->last_owner_id;
	casting.is_process = random_percent(random, 50);
	/* RLIMIT_RTPRIO belongs to a whole process. */
	casting.is_privileged = !casting.is_process || random_percent(random, 50);
	casting.rtprio_limit = RANDOM_OF(random, 0, 30, 70);
	/* Admission control has room for one at a time. */
	if (who == 0 && casting.is_privileged && random_percent(random, 25))
		casting.settings = (struct settings){ .policy = SCHED_DEADLINE };
	return casting;
}

static struct object some_object(struct writer *writer, enum kind kind)
{
	struct random *random = &writer->random;
	struct object object = { .kind = kind, .task = NONE };

	object.device = random_percent(random, 30);
	object.limit = RANDOM_OF(random, 1, 2, 8);
	object.is_manual = random_percent(random, 30);
	if (kind == MUTEX && random_percent(random, 25)) {
		object.owner_id = random_between(random, 1, writer->world.actor_count);
		object.count = random_between(random, 1, 3);
	}
	return object;
}

static void set_scene(struct writer *writer)
{
	static const unsigned int kind_weights[KINDS] = {
		[MUTEX] = 10, [EVENT] = 2, [CHANNEL] = 2, [SEMAPHORE] = 1,
	};
	static const unsigned int verb_weights[VERBS] = {
		[WAIT] = 40,	[UNLOCK] = 12,	  [ABANDON] = 3,    [RELEASE] = 2,
		[SET] = 2,	[SET_PI] = 6,	  [RESET] = 2,	    [PULSE] = 1,
		[SEND] = 10,	[RECEIVE] = 6,	  [TRY_RECEIVE] = 4, [REPLY] = 8,
		[INTERRUPT] = 4, [RESTART] = 3,	  [RESCHEDULE] = 3, [RENICE] = 1,
		[REPLACE] = 1,	[TICK] = 2,
	};
	struct random *random = &writer->random;
	struct world *world = &writer->world;

	for (int verb = 0; verb < VERBS; verb++)
		writer->verb_weights[verb] = verb_weights[verb] * RANDOM_OF(random, 0, 1, 1, 1, 3);
	/* These two see to it that there is always a move. */
	writer->verb_weights[WAIT] = verb_weights[WAIT];
	writer->verb_weights[TICK] = verb_weights[TICK];
	writer->verb_weights[INTERRUPT] |= 1;
	writer->realtime_percent = RANDOM_OF(random, 15, 40, 70);

	world->boost_policy = RANDOM_OF(random, SCHED_FIFO, SCHED_FIFO, SCHED_FIFO, SCHED_RR);
	world->actor_count = RANDOM_OF(random, 3, 5, 7, MAX_ACTORS, MAX_ACTORS);
	for (int who = 0; who < world->actor_count; who++)
		world->actors[who].own = some_casting(writer, who);
	world->object_count = random_between(random, KINDS + 1, MAX_OBJECTS);
	for (int i = 0; i < world->object_count; i++) {
		enum kind kind = i < KINDS ? (unsigned int)i : random_weighted(random, kind_weights, KINDS);

		world->objects[i] = some_object(writer, kind);
	}
}

static int object_of_kind(struct writer *writer, enum kind kind)
{
	int index;

	do
		index = random_below(&writer->random, writer->world.object_count);
	while (writer->world.objects[index].kind != kind);
	return index;
}

static bool can_join(const struct world *world, const struct move *wait, int index)
{
	for (int i = 0; i < wait->count; i++)
		if (wait->objects[i] == index)
			return false;
	if (wait->count && world->objects[wait->objects[0]].device != world->objects[index].device)
		return false;
	return world->objects[index].kind != CHANNEL || wait->wait_kind == KIND_AGGREGATE;
}

/* Most requests go to one receiver, as with several the contract often leaves the boost open. */
static void prefer_usual_receiver(struct writer *writer, struct move *move, int channel)
{
	if (random_percent(&writer->random, USUAL_PERCENT))
		move->actor = channel % writer->world.actor_count;
}

static void draw_wait(struct writer *writer, struct move *wait)
{
	struct random *random = &writer->random;
	const struct world *world = &writer->world;
	int wanted = RANDOM_OF(random, 1, 1, 1, 2, 2, MAX_WAITED);
	int alert = object_of_kind(writer, EVENT);

	wait->wait_kind = RANDOM_OF(random, KIND_ANY, KIND_ANY, KIND_ALL, KIND_AGGREGATE);
	wait->patience = RANDOM_OF(random, FOREVER, FOREVER, FOREVER, UNTIL_TICK, UNTIL_TICK, POLL, BRIEF);
	wait->due_tick = world->tick + random_between(random, 1, 2);
	wait->count = 0;
	for (int tries = 0; tries < wanted || !wait->count; tries++) {
		int index = random_below(random, world->object_count);

		if (!can_join(world, wait, index))
			continue;
		wait->objects[wait->count++] = index;
		if (world->objects[index].kind == CHANNEL)
			prefer_usual_receiver(writer, wait, index);
	}
	if (wait->wait_kind != KIND_AGGREGATE && random_percent(random, 20) &&
	    can_join(world, wait, alert))
		wait->alert = alert;
	while (world->actors[wait->actor].own.is_privileged && random_percent(random, 20))
		wait->named |= 1u << random_below(random, world->actor_count);
	wait->names_from_below = random_percent(random, 50);
}

static void draw_unlock(struct writer *writer, struct move *unlock)
{
	const struct world *world = &writer->world;
	const struct object *mutex = &world->objects[unlock->objects[0]];

	unlock->owner_id = world->actors[unlock->actor].own.owner_id;
	if (!mutex->owner_id || !random_percent(&writer->random, USUAL_PERCENT))
		return;
	unlock->owner_id = mutex->owner_id;
	if (unlock->verb == ABANDON || !random_percent(&writer->random, USUAL_PERCENT))
		return;
	for (int who = 0; who < world->actor_count; who++)
		if (world->actors[who].own.owner_id == mutex->owner_id)
			unlock->actor = who;
}

static void draw_reply(struct writer *writer, struct move *reply)
{
	const struct world *world = &writer->world;
	const struct actor *sender;
	int tries = 2 * world->actor_count;

	do {
		reply->sender = random_below(&writer->random, world->actor_count);
		sender = &world->actors[reply->sender];
	} while (sender->activity != REQUEST_IN_HAND && --tries);
	if (!tries)
		return;
	reply->objects[0] = sender->call.objects[0];
	if (sender->receiver != GONE && random_percent(&writer->random, USUAL_PERCENT))
		reply->actor = sender->receiver;
}

static enum kind kind_for(enum verb verb)
{
	switch (verb) {
	case RELEASE:
		return SEMAPHORE;
	case SET ... PULSE:
		return EVENT;
	case SEND ... REPLY:
		return CHANNEL;
	default:
		return MUTEX;
	}
}

static struct move draw_move(struct writer *writer)
{
	struct random *random = &writer->random;
	struct move move = { .count = 1, .alert = NONE };

	move.verb = random_weighted(random, writer->verb_weights, VERBS);
	move.actor = random_below(random, writer->world.actor_count);
	move.objects[0] = object_of_kind(writer, kind_for(move.verb));
	switch (move.verb) {
	case WAIT:
		draw_wait(writer, &move);
		break;
	case UNLOCK:
	case ABANDON:
		draw_unlock(writer, &move);
		break;
	case SET_PI:
	case SEND:
		if (move.verb == SET_PI || random_percent(random, 60))
			move.prio = some_prio(random);
		break;
	case RECEIVE:
	case TRY_RECEIVE:
		prefer_usual_receiver(writer, &move, move.objects[0]);
		break;
	case REPLY:
		draw_reply(writer, &move);
		break;
	case RESCHEDULE:
	case RENICE:
		move.casting.settings = some_settings(writer);
		break;
	case REPLACE:
		move.casting = some_casting(writer, move.actor);
		break;
	default:
		break;
	}
	return move;
}

/* Left to chance, long chains would be rare and most unlocks and replies would fail. */
static int interest_of(const struct world *before, const struct world *after)
{
	int interest = 2 * after->longest_chain;

	for (int who = 0; who < after->actor_count; who++) {
		const struct actor *actor = &after->actors[who];

		interest += actor->boost != before->actors[who].boost;
		if (actor->returned)
			interest += actor->result >= 0 || actor->result == -EOWNERDEAD ? 1 : -1;
	}
	return interest;
}

static struct move best_of(struct writer *writer, int candidates)
{
	int best_interest = INT_MIN;
	struct move best = { 0 };

	while (candidates) {
		struct move move = draw_move(writer);
		struct world next = world_after(&writer->world, &move);

		if (next.is_unspecified)
			continue;
		candidates--;
		if (interest_of(&writer->world, &next) > best_interest) {
			best_interest = interest_of(&writer->world, &next);
			best = move;
		}
	}
	return best;
}

void write_scene(struct scene *scene, uint64_t seed)
{
	struct writer writer = { .random = { seed } };

	set_scene(&writer);
	scene->start = writer.world;
	scene->length = SCENE_MOVES;
	for (int i = 0; i < SCENE_MOVES; i++) {
		scene->moves[i] = best_of(&writer, RANDOM_OF(&writer.random, 1, 2, 6));
		writer.world = world_after(&writer.world, &scene->moves[i]);
	}
}
