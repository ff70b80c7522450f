// SPDX-License-Identifier: GPL-2.0
/*
 * Every path at once, with signals and thread churn. A round has several spells of random work.
 * After each, the books have to balance and nobody may be left boosted.
 */
#include <stdio.h>

#include "rounds.h"
#include "soak.h"

#define SPELLS 2
#define OPERATIONS_PER_SPELL 5000

struct party parties[PARTIES];
struct totals *totals;
bool is_realtime;

static struct worker *workers[PARTIES];
static uint64_t end_of_spell;

static int64_t work_for_a_spell(void *data)
{
	struct party *self = data;

	while (totals->operations < end_of_spell)
		do_something(self);
	let_go_of_all(self);
	/* A wait ends the boost that came with a baton. */
	CHECK_EQ(nt_wait_all(devices[0].fd, NULL, 0, self->owner_id, NT_POLL), 0);
	return 0;
}

static int64_t join_the_knot(void *self)
{
	tie_knot(self);
	return 0;
}

static int64_t serve(void *data)
{
	struct party *self = data;

	serve_requests(self, self - parties - CLIENTS);
}

static void start_clients(int64_t (*job)(void *party))
{
	for (int i = 0; i < CLIENTS; i++)
		START(workers[i], step_call(job, &parties[i]));
}

static void finish_clients(void)
{
	for (int i = 0; i < CLIENTS; i++) {
		uint64_t operations;

		/* On a slow host a spell can outlast one's patience, so only a standstill counts. */
		while (operations = totals->operations, worker_is_busy(workers[i]))
			EVENTUALLY(!worker_is_busy(workers[i]) ||
				   totals->operations > operations + OPERATIONS_PER_SPELL / 20);
	}
}

static void check_nobody_is_boosted(void)
{
	for (int i = 0; i < PARTIES; i++) {
		/* A server may still be on its way out of its last reply. */
		if (i >= CLIENTS)
			EVENTUALLY(is_asleep(parties[i].tid));
		CHECK_EQ(prio_of(parties[i].tid), parties[i].own_prio);
		CHECK_EQ(scheduling_of(parties[i].tid).flags, 0);
	}
}

static void give_prio(struct party *party, struct random *random)
{
	party->own_prio = some_prio(random);
	set_prio(party->tid, party->own_prio);
}

static void gather_parties(struct random *random)
{
	for (int i = 0; i < PARTIES; i++) {
		workers[i] = worker_thread(0);
		parties[i].tid = workers[i]->tid;
		parties[i].owner_id = i + 1;
		parties[i].random = random_split(random);
	}
	for (int i = CLIENTS; i < PARTIES; i++) {
		give_prio(&parties[i], random);
		START(workers[i], step_call(serve, &parties[i]));
	}
}

static void soak(uint64_t seed)
{
	struct random random = { seed };

	set_prio(0, DIRECTOR_PRIO);
	is_realtime = random_percent(&random, 80);
	create_objects();
	create_knot();
	gather_parties(&random);

	for (int spell = 0; spell < SPELLS; spell++) {
		for (int i = 0; i < CLIENTS; i++)
			give_prio(&parties[i], &random);
		end_of_spell = totals->operations + OPERATIONS_PER_SPELL;
		start_clients(work_for_a_spell);
		finish_clients();
		check_nobody_is_boosted();
		check_books();

		start_clients(join_the_knot);
		check_knot(&random);
		finish_clients();
	}
}

int main(int argc, char **argv)
{
	rounds_begin(argc, argv);
	totals = shared_memory(sizeof(*totals));
	if (!all_rounds_pass(soak))
		return rounds_end(false);
	printf("%lu operations balance: %lu requests, %lu calls interrupted, "
	       "%lu short-lived threads, %lu knots\n",
	       totals->operations, totals->requests, totals->interruptions, totals->passers_by,
	       totals->knots);
	return rounds_end(true);
}
