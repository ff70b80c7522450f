// SPDX-License-Identifier: GPL-2.0
/*
 * SIGKILL in a chain of boosted processes, in every order:
 *
 *	source -mutex-> owner -mutex-> sender -channel-> receiver -mutex-> a survivor
 */
#include "scene.h"

#define BOOST 60

enum role { SOURCE, OWNER, SENDER, RECEIVER, ROLES };

#define ORDERS 24

static struct worker *survivor;
static int last_mutex;

static void build_chain(struct worker *chain[ROLES], const int mutexes[2], int channel)
{
	for (enum role role = 0; role < ROLES; role++)
		chain[role] = worker_process(role == SOURCE ? BOOST : 0);
	RUN(chain[OWNER], step_wait(mutexes[0]));
	RUN(chain[SENDER], step_wait(mutexes[1]));
	BLOCK(chain[SOURCE], step_wait(mutexes[0]));
	BLOCK(chain[OWNER], step_wait_all(mutexes[1]));
	BLOCK(chain[SENDER], step_send(channel, 0));
	RUN(chain[RECEIVER], step_receive(channel));
	BLOCK(chain[RECEIVER], step_aggregate(last_mutex));
	CHECK_PRIO(survivor, BOOST);
}

/* The boost reaches as far as the first dead process. */
static void check_boosts(struct worker *chain[ROLES], const bool dead[ROLES])
{
	int prio = BOOST;

	for (enum role role = 0; role < ROLES; role++) {
		if (dead[role])
			prio = 0;
		else
			CHECK_PRIO(chain[role], prio);
	}
	CHECK_PRIO(survivor, 0);
}

/* Reads `order` as a number whose digits each pick one of those still alive. */
static enum role pick_victim(int *order, int alive, const bool dead[ROLES])
{
	int skip = *order % alive;
	enum role role = 0;

	*order /= alive;
	while (dead[role] || skip--)
		role++;
	return role;
}

static void kill_in_order(int order)
{
	int mutexes[] = { new_mutex(), new_mutex() }, channel = new_channel();
	struct worker *chain[ROLES];
	bool dead[ROLES] = { false };

	set_context("order %d", order);
	build_chain(chain, mutexes, channel);
	for (int alive = ROLES; alive; alive--) {
		enum role victim = pick_victim(&order, alive, dead);

		worker_kill(chain[victim]);
		dead[victim] = true;
		if (victim == RECEIVER && !dead[SENDER])
			CHECK_EQ(FINISH(chain[SENDER]), -EPIPE);
		check_boosts(chain, dead);
	}
	CHECK(is_empty(channel));
	CHECK_EQ(nt_kill(mutexes[0], chain[OWNER]->tid), 0);
	CHECK_EQ(nt_kill(mutexes[1], chain[SENDER]->tid), 0);
	CHECK_EQ(perform(step_wait_all(mutexes[0], mutexes[1])), -EOWNERDEAD);
	MUST_SYS(close_range(mutexes[0], channel, 0));
}

static void kill_chains(int count)
{
	last_mutex = new_mutex();
	survivor = HOLDING(0, last_mutex);
	for (int i = 0; i < count; i++)
		kill_in_order(i % ORDERS);
}

LONG_TEST(sigkill_of_boosted_processes, 600)
{
	kill_chains(ORDERS);
}

LONG_TEST(soak_sigkill_of_boosted_processes, 1800)
{
	kill_chains(4 * ORDERS);
}
