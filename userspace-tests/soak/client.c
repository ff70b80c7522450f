// SPDX-License-Identifier: GPL-2.0
/* What a client does next. */
#include <sys/eventfd.h>

#include "rounds.h"
#include "soak.h"

#define PASSER_BY_STACK_SIZE (128 * 1024)

/* Takes what it can, stays long enough to be boosted for it, and exits without letting go. */
static void *pass_by(void *data)
{
	struct party *self = data;

	wait_for_something(self, false);
	if (self->held_count)
		sleep_ns(random_below(&self->random, 300 * USEC));
	return NULL;
}

static void host_a_passer_by(struct party *self)
{
	struct party guest = {
		.random = random_split(&self->random),
		.owner_id = self->owner_id + PARTIES,
	};
	pthread_attr_t attributes;
	pthread_t thread;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, PASSER_BY_STACK_SIZE);
	MUST(-pthread_create(&thread, &attributes, pass_by, &guest));
	pthread_attr_destroy(&attributes);
	MUST(-pthread_join(thread, NULL));
	abandon_all(&guest);
	totals->passers_by++;
}

static void use_a_new_mutex(struct party *self)
{
	int on = devices[random_below(&self->random, DEVICES)].fd;
	int mutex = MUST(COUNTED(nt_create_mutex(on, 0, 0)));

	CHECK_EQ(COUNTED(nt_wait_one(on, mutex, self->owner_id, NT_POLL)), 0);
	/* It is closed while owned. */
	close(mutex);
}

void disturb(struct random *random, pid_t tid)
{
	MUST(signal_thread(tid, random_percent(random, 50) ? SIGNAL_INTERRUPT : SIGNAL_RESTART));
}

static void ring_or_drain(struct random *random)
{
	eventfd_t count;

	if (random_percent(random, 30))
		MUST_SYS(eventfd_write(doorbell, 1));
	else if (eventfd_read(doorbell, &count))
		CHECK_EQ(errno, EAGAIN);
}

void do_something(struct party *self)
{
	enum { WAIT, SIGNAL, SEND, CHANGE_TOKEN, SIGNAL_THREAD, DOORBELL, NEW_MUTEX, PASSER_BY };
	static const unsigned int weights[] = {
		[WAIT] = 520,		[SIGNAL] = 350,	 [SEND] = 60,	  [CHANGE_TOKEN] = 10,
		[SIGNAL_THREAD] = 25,	[DOORBELL] = 25, [NEW_MUTEX] = 7, [PASSER_BY] = 3,
	};
	struct random *random = &self->random;

	if (self->held_count > MAX_HELD - MAX_WAITED || (self->held_count && random_percent(random, 60))) {
		let_go_of_one(self);
		return;
	}
	switch (random_weighted(random, weights, ARRAY_SIZE(weights))) {
	case WAIT:
		/* Whoever holds a lock has a deadline, so every deadlock ends. */
		wait_for_something(self, !self->held_count);
		break;
	case SIGNAL:
		signal_something(self);
		break;
	case SEND:
		send_request(self);
		break;
	case CHANGE_TOKEN:
		change_token(self);
		break;
	case SIGNAL_THREAD:
		disturb(random, parties[random_below(random, PARTIES)].tid);
		break;
	case DOORBELL:
		ring_or_drain(random);
		break;
	case NEW_MUTEX:
		use_a_new_mutex(self);
		break;
	default:
		host_a_passer_by(self);
	}
}
