// SPDX-License-Identifier: GPL-2.0
/* Prints a scene, leaving out the actors and objects that take no part in it. */
#include <inttypes.h>
#include <sched.h>
#include <stdio.h>

#include "script.h"

static const char *const kind_names[KINDS] = { "mutex", "event", "channel", "semaphore" };

static void print_settings(const struct settings *settings)
{
	static const char *const policies[] = {
		[SCHED_OTHER] = "OTHER", [SCHED_FIFO] = "FIFO", [SCHED_RR] = "RR",
		[SCHED_BATCH] = "BATCH", [SCHED_IDLE] = "IDLE", [SCHED_DEADLINE] = "DEADLINE",
	};

	printf(" %s %d nice %d slice %" PRIu64 "%s", policies[settings->policy], settings->prio,
	       settings->nice, settings->slice, settings->reset_on_fork ? " reset-on-fork" : "");
}

static void print_casting(const struct casting *casting)
{
	printf(" %s with owner id %u,", casting->is_process ? "a process" : "a thread",
	       casting->owner_id);
	print_settings(&casting->settings);
	if (!casting->is_privileged)
		printf(", a user with RLIMIT_RTPRIO %d", casting->rtprio_limit);
}

static void print_object(const struct object *object, int index)
{
	printf("  %s %d is on device %d", kind_names[object->kind], index, object->device);
	if (object->owner_id)
		printf(", created with owner id %u and count %u", object->owner_id, object->count);
	else if (object->kind == EVENT)
		printf(", %s", object->is_manual ? "manual" : "automatic");
	else if (object->kind != MUTEX)
		printf(", with room for %u", object->limit);
	putchar('\n');
}

static void print_wait_options(const struct move *wait)
{
	printf(" by %s", wait_kind_name(wait->wait_kind));
	if (wait->alert != NONE)
		printf(", with event %d as the alert", wait->alert);
	if (wait->named)
		printf(", naming the actors %#x%s", wait->named, wait->names_from_below ? " from below" : "");
	if (wait->patience == UNTIL_TICK)
		printf(", until tick %u", wait->due_tick);
	else if (wait->patience != FOREVER)
		printf(", %s", wait->patience == POLL ? "as a poll" : "briefly");
}

static void print_move(const struct world *world, const struct move *move)
{
	static const char *const verbs[VERBS] = {
		[WAIT] = "waits for",		[UNLOCK] = "unlocks",
		[ABANDON] = "abandons",		[RELEASE] = "releases",
		[SET] = "sets",			[SET_PI] = "sets",
		[RESET] = "resets",		[PULSE] = "pulses",
		[SEND] = "sends on",		[RECEIVE] = "receives on",
		[TRY_RECEIVE] = "tries",	[REPLY] = "replies on",
		[INTERRUPT] = "is interrupted",	[RESTART] = "gets a signal with SA_RESTART",
		[RESCHEDULE] = "is set to",	[RENICE] = "is reniced",
		[REPLACE] = "dies, and comes back as",
	};

	if (move->verb == TICK) {
		printf("tick %u", world->tick);
		return;
	}
	printf("actor %d %s", move->actor, verbs[move->verb]);
	for (int i = 0; is_call(move->verb) && i < move->count; i++)
		printf(" %s %d", kind_names[world->objects[move->objects[i]].kind], move->objects[i]);
	if (move->verb == WAIT)
		print_wait_options(move);
	else if (move->verb == UNLOCK || move->verb == ABANDON)
		printf(" as owner id %u", move->owner_id);
	else if (move->verb == SET_PI || move->verb == SEND)
		printf(" with prio %d", move->prio);
	else if (move->verb == REPLY)
		printf(" to actor %d", move->sender);
	else if (move->verb == RESCHEDULE)
		print_settings(&move->casting.settings);
	else if (move->verb == RENICE)
		printf(" to %d", move->casting.settings.nice);
	else if (move->verb == REPLACE)
		print_casting(&move->casting);
}

static void print_effects(const struct world *before, const struct world *after)
{
	for (int who = 0; who < after->actor_count; who++) {
		const struct actor *actor = &after->actors[who];

		if (actor->returned)
			printf("; %d returns %d", who, actor->result);
		if (actor->boost != before->actors[who].boost)
			printf("; %d has boost %d", who, actor->boost);
	}
}

static void print_cast(const struct scene *scene)
{
	unsigned int actors = 0, objects = 0;

	for (const struct move *move = scene->moves; move < scene->moves + scene->length; move++) {
		actors |= 1u << move->actor;
		for (int i = 0; is_call(move->verb) && i < move->count; i++)
			objects |= 1u << move->objects[i];
	}
	for (int who = 0; who < scene->start.actor_count; who++) {
		if (actors & 1u << who) {
			printf("  actor %d is", who);
			print_casting(&scene->start.actors[who].own);
			putchar('\n');
		}
	}
	for (int i = 0; i < scene->start.object_count; i++)
		if (objects & 1u << i)
			print_object(&scene->start.objects[i], i);
}

void print_scene(const struct scene *scene)
{
	struct world world = scene->start;

	print_cast(scene);
	for (int i = 0; i < scene->length; i++) {
		struct world next = world_after(&world, &scene->moves[i]);

		printf("  %3d ", i);
		print_move(&next, &scene->moves[i]);
		print_effects(&world, &next);
		putchar('\n');
		world = next;
	}
}
