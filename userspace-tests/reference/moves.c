// SPDX-License-Identifier: GPL-2.0
/* What each move does to the reference. */
#include <sched.h>

#include "world.h"

static int let_go(struct world *world, struct object *mutex, const struct move *move)
{
	if (mutex->owner_id != move->owner_id)
		return -EPERM;
	mutex->is_abandoned = move->verb == ABANDON;
	mutex->count = move->verb == ABANDON ? 0 : mutex->count - 1;
	if (mutex->count) {
		claim_mutex(world, mutex, move->actor);
	} else {
		mutex->owner_id = 0;
		mutex->task = NONE;
	}
	return 0;
}

static int release(struct object *semaphore)
{
	if (semaphore->count == semaphore->limit)
		return -EOVERFLOW;
	semaphore->count++;
	return 0;
}

static int change_event(struct world *world, struct object *event, const struct move *move)
{
	if (move->verb == SET_PI)
		event->staged_prio = cut_prio(world, &world->actors[move->actor], move->prio);
	if (move->verb != RESET) {
		event->count = 1;
		serve_waiters(world);
	}
	if (move->verb == RESET || move->verb == PULSE)
		event->count = event->staged_prio = 0;
	return 0;
}

static int reply(struct world *world, const struct move *move)
{
	const struct actor *sender = &world->actors[move->sender];
	struct actor *replier = &world->actors[move->actor];

	if (sender->activity != REQUEST_IN_HAND || sender->call.objects[0] != move->objects[0]) {
		/* A reply that fails may or may not end an event's boost. */
		if (replier->event_boost)
			world->is_unspecified = true;
		return -ENOENT;
	}
	replier->event_boost = 0;
	end_call(world, move->sender, 0);
	return 0;
}

static int call_without_blocking(struct world *world, const struct move *move)
{
	struct object *object = &world->objects[move->objects[0]];

	switch (move->verb) {
	case UNLOCK:
	case ABANDON:
		return let_go(world, object, move);
	case RELEASE:
		return release(object);
	case REPLY:
		return reply(world, move);
	default:
		return change_event(world, object, move);
	}
}

static void make_call(struct world *world, const struct move *move)
{
	if (world->actors[move->actor].activity != IDLE) {
		world->is_unspecified = true;
	} else if (move->verb == WAIT || move->verb == SEND || move->verb == RECEIVE ||
		   move->verb == TRY_RECEIVE) {
		begin_call(world, move->actor, move);
	} else {
		end_call(world, move->actor, call_without_blocking(world, move));
		serve_waiters(world);
	}
}

static void deliver_signal(struct world *world, const struct move *move)
{
	struct actor *actor = &world->actors[move->actor];
	struct move call = actor->call;

	if (actor->activity == IDLE)
		world->is_unspecified = true;
	if (actor->activity == IDLE || actor->activity == REQUEST_IN_HAND)
		return;
	end_call(world, move->actor, -EINTR);
	if (move->verb == RESTART) {
		/* In a cycle, the actor's own boost may depend on the call that it has just left. */
		work_out_boosts(world);
		begin_call(world, move->actor, &call);
	}
}

/* "A boost cannot be kept by lowering it." */
static bool would_keep_a_boost(const struct actor *actor, int prio)
{
	return !actor->own.is_privileged && is_boosted(actor) && prio <= actor->boost &&
	       prio > higher(actor->own.rtprio_limit, actor->own.settings.prio);
}

static void reschedule(struct world *world, const struct move *move)
{
	const struct settings *settings = &move->casting.settings;
	struct actor *actor = &world->actors[move->actor];

	if (actor->own.settings.policy == SCHED_DEADLINE || actor->is_imposed_on)
		world->is_unspecified = true;
	actor->was_rescheduled = true;
	actor->own.settings.nice = settings->nice;
	if (move->verb == RENICE)
		return;

	/* Nobody could tell such a change from the boost. */
	if (actor->boost && settings->prio == actor->boost)
		world->is_unspecified = true;
	/* Nor from a sched_setparam() by the thread itself. */
	if (is_boosted(actor) && settings->policy == SCHED_FIFO && !actor->own.is_privileged &&
	    !actor->own.rtprio_limit && actor->own.settings.policy == SCHED_RR)
		world->is_unspecified = true;
	/* Without RLIMIT_RTPRIO a thread cannot get from the boost's policy to another by itself. */
	if (!would_keep_a_boost(actor, settings->prio) ||
	    (settings->policy == SCHED_RR && !actor->own.rtprio_limit))
		actor->own.settings = *settings;
	actor->is_imposed_on = actor->boost;
	actor->imposed = *settings;
}

static void replace(struct world *world, const struct move *move)
{
	struct actor *actor = &world->actors[move->actor];

	if (!actor->own.is_process && actor->activity != IDLE)
		world->is_unspecified = true;
	for (int i = 0; i < world->object_count; i++) {
		struct object *object = &world->objects[i];

		if (object->task == move->actor)
			object->task = object->kind == MUTEX ? GONE : NONE;
	}
	for (int who = 0; who < world->actor_count; who++) {
		struct actor *sender = &world->actors[who];

		sender->call.named &= ~(1u << move->actor);
		if (sender->activity != REQUEST_IN_HAND || sender->receiver != move->actor)
			continue;
		/* Another thread of the process can still reply. */
		sender->receiver = GONE;
		if (actor->own.is_process)
			end_call(world, who, -EPIPE);
	}
	*actor = (struct actor){ .own = move->casting };
}

static void tick(struct world *world)
{
	world->tick++;
	for (int who = 0; who < world->actor_count; who++) {
		const struct actor *actor = &world->actors[who];

		if (actor->activity == WAITING && actor->call.patience == UNTIL_TICK &&
		    actor->call.due_tick <= world->tick)
			end_call(world, who, -ETIMEDOUT);
	}
}

struct world world_after(const struct world *before, const struct move *move)
{
	struct world world = *before;

	world.is_unspecified = false;
	for (int who = 0; who < world.actor_count; who++)
		world.actors[who].returned = world.actors[who].reordered_in_this_move = false;

	if (is_call(move->verb))
		make_call(&world, move);
	else if (move->verb == INTERRUPT || move->verb == RESTART)
		deliver_signal(&world, move);
	else if (move->verb == RESCHEDULE || move->verb == RENICE)
		reschedule(&world, move);
	else if (move->verb == REPLACE)
		replace(&world, move);
	else
		tick(&world);

	work_out_boosts(&world);
	doubt_busy_receivers(&world);
	for (int who = 0; who < world.actor_count; who++)
		if (world.actors[who].boost != before->actors[who].boost)
			world.actors[who].is_imposed_on = false;
	return world;
}
