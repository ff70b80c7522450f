// SPDX-License-Identifier: GPL-2.0
/* Who boosts whom, and the lowest priorities that satisfy every boost. */
#include <sched.h>

#include "world.h"

/* Ranks order queues. They are real-time priorities, and 0 for all ordinary threads. */
#define DEADLINE_RANK (MAX_PRIO + 1)

/* The lender gives the higher of `prio` and its own boost, or one level less. */
struct boost {
	int lender, borrower;
	int prio;
	bool from_below;
};

struct boosts {
	struct boost list[MAX_ACTORS * (MAX_WAITED + MAX_ACTORS)];
	int count;
};

int rank_of_settings(const struct settings *settings)
{
	if (settings->policy == SCHED_DEADLINE)
		return DEADLINE_RANK;
	return settings->prio;
}

int rank_in_queue(const struct actor *actor)
{
	return actor->boost ? higher(actor->base_rank, actor->boost) : actor->base_rank;
}

bool is_boosted(const struct actor *actor)
{
	return actor->boost > higher(rank_of_settings(&actor->own.settings), 0);
}

int cut_prio(struct world *world, const struct actor *caller, int prio)
{
	int current = higher(caller->own.settings.prio, caller->boost);

	if (caller->own.is_privileged)
		return prio;
	if (caller->is_imposed_on)
		world->is_unspecified = true;
	return lower(prio, higher(current, caller->own.rtprio_limit));
}

static void add_boost(struct boosts *boosts, int lender, int borrower, int rank, bool from_below)
{
	if (borrower >= 0 && borrower != lender)
		boosts->list[boosts->count++] =
			(struct boost){ lender, borrower, lower(higher(rank, 0), MAX_PRIO), from_below };
}

static struct boosts list_boosts(const struct world *world)
{
	struct boosts boosts = { .count = 0 };

	for (int who = 0; who < world->actor_count; who++) {
		const struct actor *actor = &world->actors[who];

		if (actor->activity == REQUEST_IN_HAND) {
			add_boost(&boosts, who, actor->receiver, actor->base_rank, false);
			continue;
		}
		if (actor->activity != WAITING && actor->activity != REQUEST_PENDING)
			continue;
		for (int named = 0; named < world->actor_count; named++)
			if (actor->call.named & 1u << named)
				add_boost(&boosts, who, named, actor->base_rank, actor->call.names_from_below);
		/* The first pending request is the highest, so the rest may as well give boosts too. */
		for (int i = 0; i < actor->call.count; i++) {
			const struct object *object = &world->objects[actor->call.objects[i]];

			if (object->kind == (actor->activity == WAITING ? MUTEX : CHANNEL))
				add_boost(&boosts, who, object->task, actor->base_rank, false);
		}
	}
	return boosts;
}

static void raise_to_fixed_point(struct world *world, const struct boosts *boosts)
{
	int links[MAX_ACTORS] = { 0 };
	bool raised = true;

	while (raised) {
		raised = false;
		for (const struct boost *boost = boosts->list; boost < boosts->list + boosts->count; boost++) {
			int passed_on = world->actors[boost->lender].boost;
			int given = higher(boost->prio, passed_on);

			given -= boost->from_below && given > 1;
			if (given <= world->actors[boost->borrower].boost)
				continue;
			world->actors[boost->borrower].boost = given;
			links[boost->borrower] = passed_on > boost->prio ? links[boost->lender] + 1 : 1;
			raised = true;
		}
	}
	world->longest_chain = 0;
	for (int who = 0; who < world->actor_count; who++)
		world->longest_chain = higher(world->longest_chain, links[who]);
}

static bool has_boosted_cycle(const struct world *world, const struct boosts *boosts)
{
	unsigned int reaches[MAX_ACTORS] = { 0 };

	for (int pass = 0; pass < world->actor_count; pass++)
		for (const struct boost *boost = boosts->list; boost < boosts->list + boosts->count; boost++)
			reaches[boost->lender] |= 1u << boost->borrower | reaches[boost->borrower];
	for (int who = 0; who < world->actor_count; who++)
		if (reaches[who] & 1u << who && is_boosted(&world->actors[who]))
			return true;
	return false;
}

void work_out_boosts(struct world *world)
{
	struct boosts boosts = list_boosts(world);
	int old_ranks[MAX_ACTORS];

	for (int who = 0; who < world->actor_count; who++) {
		old_ranks[who] = rank_in_queue(&world->actors[who]);
		world->actors[who].boost = world->actors[who].event_boost;
	}
	raise_to_fixed_point(world, &boosts);
	world->has_boosted_cycle = has_boosted_cycle(world, &boosts);

	for (int i = 0; i < boosts.count; i++)
		world->actors[boosts.list[i].borrower].has_had_lenders = true;
	for (int who = 0; who < world->actor_count; who++)
		if (rank_in_queue(&world->actors[who]) != old_ranks[who])
			world->actors[who].reordered_in_this_move = true;
}

/* A bit for each living actor that has a request of the channel in hand. */
static unsigned int holders_of(const struct world *world, int channel)
{
	unsigned int holders = 0;

	for (int who = 0; who < world->actor_count; who++) {
		const struct actor *sender = &world->actors[who];

		if (sender->activity == REQUEST_IN_HAND && sender->call.objects[0] == channel &&
		    sender->receiver != GONE)
			holders |= 1u << sender->receiver;
	}
	return holders;
}

static unsigned int requests_in_hand(const struct world *world, int channel)
{
	unsigned int count = 0;

	for (int who = 0; who < world->actor_count; who++)
		count += world->actors[who].activity == REQUEST_IN_HAND && world->actors[who].call.objects[0] == channel;
	return count;
}

/*
 * The busy receiver is the last one to receive or to be notified. The contract allows another
 * thread just as well if that has been notified too, or if only that has a request in hand. So it
 * does once one of several holders is done with a request. No scene boosts a receiver that is in doubt.
 */
void doubt_busy_receivers(struct world *world)
{
	for (int i = 0; i < world->object_count; i++) {
		struct object *channel = &world->objects[i];
		unsigned int holders = holders_of(world, i);
		unsigned int last = channel->task < 0 ? 0 : 1u << channel->task;

		if (!pending_on(world, i))
			channel->notified = 0;
		if (channel->notified & ~last || (holders && !(holders & last)))
			channel->task_is_in_doubt = true;
		if (requests_in_hand(world, i) < channel->in_hand && __builtin_popcount(channel->holders) > 1)
			channel->task_is_in_doubt = true;
		channel->in_hand = requests_in_hand(world, i);
		channel->holders = holders;
	}
	for (int who = 0; who < world->actor_count; who++) {
		const struct actor *sender = &world->actors[who];
		const struct object *channel = &world->objects[sender->call.objects[0]];

		if (sender->activity == REQUEST_PENDING && rank_in_queue(sender) > 0 &&
		    (channel->task_is_in_doubt || channel->task == who))
			world->is_unspecified = true;
	}
}
