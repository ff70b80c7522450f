// SPDX-License-Identifier: GPL-2.0
#include "objects.h"

static int create_sem(void)
{
	return new_sem(0);
}

static void offer_sem(int sem)
{
	CHECK_EQ(nt_release(sem, 1), 0);
}

static bool sem_is_on_offer(int sem)
{
	return MUST(nt_sem_count(sem));
}

static int create_mutex(void)
{
	return MUST(nt_create_mutex(device, OTHER_ID, 1));
}

static void offer_mutex(int mutex)
{
	CHECK_EQ(nt_unlock(mutex, MUST(nt_mutex_owner(mutex))), 1);
}

static bool mutex_is_on_offer(int mutex)
{
	return !MUST(nt_mutex_owner(mutex));
}

static int create_event(void)
{
	return new_auto_event();
}

static void offer_event(int event)
{
	CHECK_EQ(nt_set(event), 0);
}

static bool event_is_on_offer(int event)
{
	return MUST(nt_signaled(event));
}

const struct object_kind object_kinds[] = {
	{ "a semaphore", create_sem, offer_sem, sem_is_on_offer },
	{ "a mutex", create_mutex, offer_mutex, mutex_is_on_offer },
	{ "an event", create_event, offer_event, event_is_on_offer },
};

void for_each_wait_and_object(void (*check)(enum wait_kind wait, const struct object_kind *kind))
{
	for_each_wait_kind(wait) {
		for (size_t i = 0; i < ARRAY_SIZE(object_kinds); i++) {
			set_context("%s on %s", wait_kind_name(wait), object_kinds[i].name);
			check(wait, &object_kinds[i]);
		}
	}
}
