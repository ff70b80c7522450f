// SPDX-License-Identifier: GPL-2.0
/* The shared objects, and the books that are kept of them. */
#include <stdio.h>
#include <sys/eventfd.h>

#include "soak.h"

#define SEMAPHORE_MAX 3

struct device devices[DEVICES];
int doorbell;

static int create(int on, enum kind kind)
{
	switch (kind) {
	case MUTEX:
		return nt_create_mutex(on, 0, 0);
	case SEMAPHORE:
		return nt_create_sem(on, 0, SEMAPHORE_MAX);
	default:
		return nt_create_event(on, kind == GATE, kind == BATON);
	}
}

void create_objects(void)
{
	static const enum kind kinds[OBJECTS_PER_DEVICE] = {
		MUTEX, MUTEX, MUTEX, MUTEX, BATON, SEMAPHORE, SEMAPHORE, EVENT, EVENT, GATE,
	};

	doorbell = MUST_SYS(eventfd(0, EFD_NONBLOCK));
	for (struct device *on = devices; on < devices + DEVICES; on++) {
		on->fd = MUST(nt_open());
		/* Shallow enough to fill up. */
		on->channel = MUST(nt_create_channel(on->fd, CLIENTS / 3));
		for (int i = 0; i < OBJECTS_PER_DEVICE; i++) {
			on->objects[i].kind = kinds[i];
			on->objects[i].fd = MUST(create(on->fd, kinds[i]));
		}
	}
}

struct object *some_object(struct random *random, struct device *on, enum kind kind)
{
	struct object *object;

	do
		object = &on->objects[random_below(random, OBJECTS_PER_DEVICE)];
	while (object->kind != kind);
	return object;
}

bool note_taken(struct party *self, struct object *object)
{
	uint32_t previous_holder;
	bool was_abandoned;

	if (object->kind != MUTEX && object->kind != BATON) {
		object->balance--;
		return false;
	}
	previous_holder = atomic_exchange(&object->holder, self->owner_id);
	if (previous_holder && (object->kind == BATON || previous_holder != self->owner_id))
		FAIL("owner %u was given a lock that %u holds", self->owner_id, previous_holder);
	if (object->boost_prio)
		CHECK_RANGE(prio_of(0), object->boost_prio, MAX_PARTY_PRIO);
	was_abandoned = object->is_abandoned;
	object->is_abandoned = false;
	object->depth++;
	self->held[self->held_count++] = object;
	return was_abandoned;
}

static void abandon(struct object *mutex, uint32_t owner_id)
{
	mutex->depth = 0;
	mutex->is_abandoned = true;
	mutex->holder = 0;
	MUST(COUNTED(nt_kill(mutex->fd, owner_id)));
}

static void pass_on(struct object *baton, int prio)
{
	baton->depth = 0;
	baton->boost_prio = prio;
	baton->holder = 0;
	if (prio)
		MUST(COUNTED(nt_set_pi(baton->fd, prio)));
	else
		CHECK_EQ(COUNTED(nt_set(baton->fd)), 0);
}

static void unlock(struct object *mutex, uint32_t owner_id)
{
	uint32_t depth = mutex->depth--;

	if (depth == 1)
		mutex->holder = 0;
	CHECK_EQ(COUNTED(nt_unlock(mutex->fd, owner_id)), depth);
}

/* A signal that comes just before the object must not make the waiter lose it. */
static void maybe_disturb_waiter(struct random *random, struct object *object)
{
	pid_t waiter = atomic_exchange(&object->last_waiter, 0);

	if (waiter && random_percent(random, 25))
		disturb(random, waiter);
}

void let_go_of_one(struct party *self)
{
	int index = random_below(&self->random, self->held_count);
	struct object *lock = self->held[index];

	self->held[index] = self->held[--self->held_count];
	maybe_disturb_waiter(&self->random, lock);
	if (lock->kind == BATON)
		pass_on(lock, some_prio(&self->random));
	else if (lock->depth == 1 && random_percent(&self->random, 5))
		abandon(lock, self->owner_id);
	else
		unlock(lock, self->owner_id);
}

void let_go_of_all(struct party *self)
{
	while (self->held_count)
		let_go_of_one(self);
}

/* As wineserver does for a thread that has exited. It made one wait, so it holds nothing twice. */
void abandon_all(struct party *dead)
{
	for (int i = 0; i < dead->held_count; i++) {
		if (dead->held[i]->kind == BATON)
			pass_on(dead->held[i], 0);
		else
			abandon(dead->held[i], dead->owner_id);
	}
}

static void release(struct object *semaphore, uint32_t count)
{
	int64_t previous = COUNTED(nt_release(semaphore->fd, count));

	if (previous == -EOVERFLOW)
		return;
	CHECK_RANGE(previous, 0, SEMAPHORE_MAX - count);
	semaphore->balance += count;
}

static void change_event(struct random *random, struct object *event)
{
	if (event->kind == GATE && random_percent(random, 50))
		MUST(COUNTED(nt_pulse(event->fd)));
	else if (random_percent(random, 75))
		event->balance += !MUST(COUNTED(nt_set(event->fd)));
	else
		event->balance -= MUST(COUNTED(nt_reset(event->fd)));
}

void signal_something(struct party *self)
{
	struct random *random = &self->random;
	struct device *on = &devices[random_below(random, DEVICES)];
	struct object *object = some_object(random, on, RANDOM_OF(random, SEMAPHORE, SEMAPHORE, EVENT,
								  EVENT, GATE));

	maybe_disturb_waiter(random, object);
	if (object->kind == SEMAPHORE)
		release(object, random_between(random, 1, 2));
	else
		change_event(random, object);
}

static void check_object(struct object *object)
{
	char fdinfo[48];

	switch (object->kind) {
	case MUTEX:
		CHECK_EQ(nt_mutex_count(object->fd), object->is_abandoned ? -EOWNERDEAD : 0);
		break;
	case BATON:
		CHECK_EQ(nt_signaled(object->fd), 1);
		break;
	case SEMAPHORE:
		CHECK_EQ(nt_sem_count(object->fd), object->balance);
		break;
	case EVENT:
		CHECK_EQ(nt_signaled(object->fd), object->balance);
		break;
	case GATE:
		break;
	}
	snprintf(fdinfo, sizeof(fdinfo), "/proc/self/fdinfo/%d", object->fd);
	CHECK_EQ(number_in_file(fdinfo, "ntsync-waiters:"), 0);
}

/* Nobody may be using the objects. */
void check_books(void)
{
	for (struct device *on = devices; on < devices + DEVICES; on++)
		for (int i = 0; i < OBJECTS_PER_DEVICE; i++)
			check_object(&on->objects[i]);
}
