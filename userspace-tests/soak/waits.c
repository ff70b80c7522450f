// SPDX-License-Identifier: GPL-2.0
/* One random wait, of any of the three kinds. */
#include <poll.h>

#include "soak.h"

struct wait {
	enum wait_kind kind;
	struct device *on;
	struct object *objects[MAX_WAITED], *alert;
	uint32_t count;
	bool watches_doorbell;
	uint64_t deadline;
};

/* The index of a wait of any kind that the doorbell ended. */
#define DOORBELL_INDEX NTSYNC_INDEX_URING_READY

static bool includes(const struct wait *wait, const struct object *object)
{
	for (uint32_t i = 0; i < wait->count; i++)
		if (wait->objects[i] == object)
			return true;
	return false;
}

/* Locks are always let go of in the end; nothing else is sure to come. */
static bool is_sure_to_end(const struct wait *wait)
{
	uint32_t locks = 0;

	for (uint32_t i = 0; i < wait->count; i++)
		locks += wait->objects[i]->kind == MUTEX || wait->objects[i]->kind == BATON;
	return wait->kind == KIND_ALL ? locks == wait->count : locks > 0;
}

static struct wait draw_wait(struct random *random, bool may_wait_forever)
{
	struct wait wait = { .kind = RANDOM_OF(random, KIND_ANY, KIND_ANY, KIND_ALL, KIND_AGGREGATE) };

	wait.on = &devices[random_below(random, DEVICES)];
	for (int left = RANDOM_OF(random, 1, 1, 2, MAX_WAITED); left; left--) {
		struct object *object = &wait.on->objects[random_below(random, OBJECTS_PER_DEVICE)];

		if (!includes(&wait, object))
			wait.objects[wait.count++] = object;
	}
	if (wait.kind != KIND_AGGREGATE && random_percent(random, 15)) {
		struct object *alert = some_object(random, wait.on, EVENT);

		wait.alert = includes(&wait, alert) ? NULL : alert;
	}
	wait.watches_doorbell = random_percent(random, 10);
	if (may_wait_forever && is_sure_to_end(&wait) && random_percent(random, 50))
		wait.deadline = NT_FOREVER;
	else
		wait.deadline = random_percent(random, 60) ? NT_POLL : soon(random);
	return wait;
}

static int wait_for_objects(const struct wait *wait, uint32_t owner_id, uint32_t *index)
{
	int fds[MAX_WAITED], result;
	struct ntsync_wait_args args = nt_wait_args(fds, wait->count, owner_id, wait->deadline);

	for (uint32_t i = 0; i < wait->count; i++)
		fds[i] = wait->objects[i]->fd;
	args.alert = wait->alert ? wait->alert->fd : 0;
	args.uring_fd = wait->watches_doorbell ? doorbell : 0;
	result = nt_ioctl(wait->on->fd,
			  wait->kind == KIND_ALL ? NTSYNC_IOC_WAIT_ALL : NTSYNC_IOC_WAIT_ANY, &args);
	*index = args.index;
	return result;
}

static int wait_for_sources(const struct wait *wait, uint32_t owner_id, uint32_t *index)
{
	struct ntsync_aggregate_source sources[MAX_WAITED + 1];
	struct ntsync_aggregate_wait_args args =
		nt_aggregate_args(sources, wait->count + wait->watches_doorbell, owner_id, wait->deadline);
	int result;

	for (uint32_t i = 0; i < wait->count; i++)
		sources[i] = nt_object_source(wait->objects[i]->fd);
	sources[wait->count] = nt_fd_source(doorbell, POLLIN);
	result = nt_ioctl(wait->on->fd, NTSYNC_IOC_AGGREGATE_WAIT, &args);
	*index = args.fired_index == wait->count ? DOORBELL_INDEX : args.fired_index;
	return result;
}

/* Returns whether the wait took an abandoned mutex. */
static bool note_outcome(struct party *self, const struct wait *wait, uint32_t index)
{
	bool abandoned = false;

	if (wait->watches_doorbell && index == DOORBELL_INDEX)
		return false;
	if (wait->alert && index == wait->count)
		return note_taken(self, wait->alert);
	CHECK_RANGE(index, 0, wait->kind == KIND_ALL ? 0 : wait->count - 1);
	if (wait->kind != KIND_ALL)
		return note_taken(self, wait->objects[index]);
	for (uint32_t i = 0; i < wait->count; i++)
		abandoned |= note_taken(self, wait->objects[i]);
	return abandoned;
}

void wait_for_something(struct party *self, bool may_wait_forever)
{
	struct wait wait = draw_wait(&self->random, may_wait_forever);
	uint32_t index;
	int result;

	if (wait.deadline != NT_POLL)
		wait.objects[0]->last_waiter = self->tid;
	if (wait.kind == KIND_AGGREGATE)
		result = COUNTED(wait_for_sources(&wait, self->owner_id, &index));
	else
		result = COUNTED(wait_for_objects(&wait, self->owner_id, &index));

	if (result == -EINTR) {
		totals->interruptions++;
	} else if (result == -ETIMEDOUT) {
		CHECK(now_ns() >= wait.deadline);
	} else {
		if (result != -EOWNERDEAD)
			CHECK_EQ(result, 0);
		CHECK_EQ(note_outcome(self, &wait, index), result == -EOWNERDEAD);
	}
}
