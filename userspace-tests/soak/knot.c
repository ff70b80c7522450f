// SPDX-License-Identifier: GPL-2.0
/*
 * Holds inheritance to exactness after races. Every client owns a mutex and waits for the others'
 * in quick turns, so that chains and cycles form and break on all CPUs at once. Then each stays in
 * one wait, and every priority has to be just what the final graph implies. It has to be so again
 * after half of the waits have been interrupted together, and after the rest.
 */
#include "rounds.h"
#include "soak.h"

#define QUICK_TURNS 20

static struct strand {
	int mutex;
	int awaited;		/* another strand, or its own index for none */
	atomic_bool is_tied;
} strands[CLIENTS];
static int never_set;
static pthread_barrier_t barrier;

static int device_of(int strand)
{
	return devices[strand % DEVICES].fd;
}

void create_knot(void)
{
	MUST(-pthread_barrier_init(&barrier, NULL, CLIENTS + 1));
	never_set = MUST(nt_create_event(devices[0].fd, false, false));
	for (int i = 0; i < CLIENTS; i++)
		strands[i].mutex = MUST(nt_create_mutex(device_of(i), 0, 0));
}

static int64_t await_a_strand(struct party *self, uint64_t deadline)
{
	int own = self - parties, other = random_below(&self->random, CLIENTS);

	strands[own].awaited = other;
	if (other == own)
		return nt_wait_one(devices[0].fd, never_set, self->owner_id, deadline);
	if (random_percent(&self->random, 25))
		return nt_wait_all(device_of(other), &strands[other].mutex, 1, self->owner_id, deadline);
	return nt_wait_one(device_of(other), strands[other].mutex, self->owner_id, deadline);
}

void tie_knot(struct party *self)
{
	int own = self - parties;
	struct strand *strand = &strands[own];

	CHECK_EQ(COUNTED(nt_wait_one(device_of(own), strand->mutex, self->owner_id, NT_POLL)), 0);
	pthread_barrier_wait(&barrier);
	for (int i = 0; i < QUICK_TURNS; i++)
		CHECK_EQ(COUNTED(await_a_strand(self, soon(&self->random))), -ETIMEDOUT);
	strand->is_tied = true;
	CHECK_EQ(COUNTED(await_a_strand(self, NT_FOREVER)), -EINTR);
	strand->is_tied = false;
	pthread_barrier_wait(&barrier);
	CHECK_EQ(COUNTED(nt_unlock(strand->mutex, self->owner_id)), 1);
}

static void check_priorities(void)
{
	int expected[CLIENTS];

	for (int i = 0; i < CLIENTS; i++)
		expected[i] = parties[i].own_prio;
	for (int pass = 0; pass < CLIENTS; pass++)
		for (int i = 0; i < CLIENTS; i++)
			if (strands[i].is_tied && expected[i] > expected[strands[i].awaited])
				expected[strands[i].awaited] = expected[i];
	for (int i = 0; i < CLIENTS; i++)
		CHECK_EQ(prio_of(parties[i].tid), expected[i]);
}

static void untie(struct random *random, unsigned int percent)
{
	bool chosen[CLIENTS];

	for (int i = 0; i < CLIENTS; i++) {
		chosen[i] = strands[i].is_tied && random_percent(random, percent);
		if (chosen[i])
			MUST(signal_thread(parties[i].tid, SIGNAL_INTERRUPT));
	}
	for (int i = 0; i < CLIENTS; i++)
		if (chosen[i])
			EVENTUALLY(!strands[i].is_tied);
}

void check_knot(struct random *random)
{
	pthread_barrier_wait(&barrier);
	for (int i = 0; i < CLIENTS; i++)
		EVENTUALLY(strands[i].is_tied && is_asleep(parties[i].tid));
	check_priorities();
	untie(random, 50);
	check_priorities();
	untie(random, 100);
	check_priorities();
	pthread_barrier_wait(&barrier);
	totals->knots++;
}
