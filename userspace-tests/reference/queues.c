// SPDX-License-Identifier: GPL-2.0
/* The calls that can block: when each is ready, who goes first, and what it takes. */
#include "world.h"

static bool is_pending_on(const struct actor *actor, int channel)
{
	return actor->activity == REQUEST_PENDING && actor->call.objects[0] == channel;
}

unsigned int pending_on(const struct world *world, int channel)
{
	unsigned int senders = 0;

	for (int who = 0; who < world->actor_count; who++)
		senders |= is_pending_on(&world->actors[who], channel) << who;
	return senders;
}

static bool goes_before(const struct actor *one, const struct actor *other)
{
	if (rank_in_queue(one) != rank_in_queue(other))
		return rank_in_queue(one) > rank_in_queue(other);
	return one->arrival < other->arrival;
}

/* `candidates` has a bit for each actor. */
static int first_of(struct world *world, unsigned int candidates)
{
	bool is_contested = candidates & (candidates - 1);
	int first = NONE;

	for (int who = 0; who < world->actor_count; who++) {
		const struct actor *actor = &world->actors[who];

		if (!(candidates & 1u << who))
			continue;
		if (is_contested && (actor->reordered_in_this_move ||
				     (actor->was_rescheduled && actor->has_had_lenders)))
			world->is_unspecified = true;
		if (first == NONE || goes_before(actor, &world->actors[first]))
			first = who;
	}
	return first;
}

static bool is_ready_for(const struct world *world, int index, const struct actor *actor)
{
	const struct object *object = &world->objects[index];

	switch (object->kind) {
	case MUTEX:
		return !object->owner_id || object->owner_id == actor->own.owner_id;
	case CHANNEL:
		return pending_on(world, index);
	default:
		return object->count;
	}
}

/* The index that the actor's wait or receive would end with now, or NONE. */
static int ready_index(const struct world *world, const struct actor *actor)
{
	const struct move *call = &actor->call;
	bool wants_all = call->verb == WAIT && call->wait_kind == KIND_ALL;
	int ready = 0;

	if (actor->activity != WAITING && actor->activity != RECEIVING)
		return NONE;
	for (int i = 0; i < call->count; i++) {
		if (!is_ready_for(world, call->objects[i], actor))
			continue;
		if (!wants_all)
			return i;
		ready++;
	}
	if (ready == call->count)
		return 0;
	if (call->alert != NONE && is_ready_for(world, call->alert, actor))
		return call->count;
	return NONE;
}

void claim_mutex(struct world *world, struct object *mutex, int who)
{
	/* Two threads have used one owner id. */
	if (mutex->task != NONE && mutex->task != who)
		world->is_unspecified = true;
	mutex->task = who;
}

static void become_busy_receiver(struct object *channel, int who)
{
	channel->task = who;
	channel->task_is_in_doubt = false;
}

/* Returns whether the object was an abandoned mutex. */
static bool take(struct world *world, int who, int index)
{
	struct object *object = &world->objects[index];
	struct actor *actor = &world->actors[who];
	bool was_abandoned = object->is_abandoned;

	switch (object->kind) {
	case MUTEX:
		claim_mutex(world, object, who);
		object->owner_id = actor->own.owner_id;
		object->is_abandoned = false;
		object->count++;
		break;
	case EVENT:
		actor->event_boost = higher(actor->event_boost, object->staged_prio);
		object->staged_prio = 0;
		object->count = object->is_manual;
		break;
	case CHANNEL:
		become_busy_receiver(object, who);
		object->notified |= 1u << who;
		break;
	default:
		object->count--;
	}
	return was_abandoned;
}

static void grant_wait(struct world *world, int who, int index)
{
	const struct move *wait = &world->actors[who].call;
	bool abandoned = false;

	if (index == wait->count) {
		take(world, who, wait->alert);
	} else if (wait->wait_kind == KIND_ALL) {
		for (int i = 0; i < wait->count; i++)
			abandoned |= take(world, who, wait->objects[i]);
	} else {
		abandoned = take(world, who, wait->objects[index]);
	}
	end_call(world, who, abandoned ? -EOWNERDEAD : index);
}

static void grant_request(struct world *world, int who)
{
	int channel = world->actors[who].call.objects[0];
	int sender = first_of(world, pending_on(world, channel));

	world->actors[sender].activity = REQUEST_IN_HAND;
	world->actors[sender].receiver = who;
	world->actors[who].received_prio = rank_in_queue(&world->actors[sender]);
	become_busy_receiver(&world->objects[channel], who);
	end_call(world, who, sender);
}

static void grant(struct world *world, int who)
{
	if (world->actors[who].activity == RECEIVING)
		grant_request(world, who);
	else
		grant_wait(world, who, ready_index(world, &world->actors[who]));
}

static unsigned int ready_actors(const struct world *world)
{
	unsigned int ready = 0;

	for (int who = 0; who < world->actor_count; who++)
		ready |= (ready_index(world, &world->actors[who]) != NONE) << who;
	return ready;
}

void serve_waiters(struct world *world)
{
	unsigned int ready;

	while ((ready = ready_actors(world))) {
		work_out_boosts(world);
		grant(world, first_of(world, ready));
	}
}

static void send_request(struct world *world, int who)
{
	struct actor *sender = &world->actors[who];
	int channel = sender->call.objects[0];
	unsigned int depth = __builtin_popcount(pending_on(world, channel)), ready;

	sender->base_rank = cut_prio(world, sender, sender->call.prio);
	if (depth >= world->objects[channel].limit) {
		end_call(world, who, -EAGAIN);
		return;
	}
	sender->activity = REQUEST_PENDING;
	/* Aggregate waiters take nothing, so they are woken up to the first receiver. */
	while ((ready = ready_actors(world))) {
		/* One that has been woken may or may not have stopped boosting the sender yet. */
		if (sender->reordered_in_this_move)
			world->is_unspecified = true;
		grant(world, first_of(world, ready));
		work_out_boosts(world);
	}
}

static void wait_or_receive(struct world *world, int who)
{
	struct actor *actor = &world->actors[who];
	const struct move *call = &actor->call;

	actor->activity = call->verb == WAIT ? WAITING : RECEIVING;
	actor->base_rank = rank_of_settings(&actor->own.settings);
	actor->event_boost = 0;
	if (ready_index(world, actor) != NONE)
		grant(world, who);
	else if (call->verb == TRY_RECEIVE)
		end_call(world, who, -EAGAIN);
	else if (call->patience == POLL || call->patience == BRIEF ||
		 (call->patience == UNTIL_TICK && call->due_tick <= world->tick))
		end_call(world, who, -ETIMEDOUT);
}

void begin_call(struct world *world, int who, const struct move *call)
{
	struct actor *actor = &world->actors[who];

	actor->call = *call;
	actor->returned = false;
	actor->arrival = world->arrivals++;
	actor->has_had_lenders = false;
	actor->was_rescheduled = actor->is_imposed_on;
	if (call->verb == SEND)
		send_request(world, who);
	else
		wait_or_receive(world, who);
}

void end_call(struct world *world, int who, int result)
{
	struct actor *actor = &world->actors[who];

	actor->activity = IDLE;
	actor->returned = true;
	actor->result = result;
}
