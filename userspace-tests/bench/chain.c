// SPDX-License-Identifier: GPL-2.0
#include "chain.h"

#include "bench.h"

struct link {
	struct chain *chain;
	struct link *next;
	struct worker *thread;
	int mutex;
	int turn;	/* an event: time to take the mutex */
	int held;	/* the event to set then; the chain forms from its far end */
};

struct chain {
	int length;
	int formed;
	atomic_bool pulled;
	uint64_t released;
	struct link links[];
};

static void compute_until_pulled(struct chain *chain)
{
	while (!chain->pulled)
		work(WORK_STEP);
	chain->pulled = false;
	chain->released = now_ns();
}

static _Noreturn int64_t be_link(void *data)
{
	const struct link *link = data;
	const uint32_t self = gettid();

	for (;;) {
		take(link->turn, self);
		take(link->mutex, self);
		set_event(link->held);
		if (link->next) {
			take(link->next->mutex, self);
			unlock(link->next->mutex, self);
		} else {
			compute_until_pulled(link->chain);
		}
		unlock(link->mutex, self);
	}
}

struct chain *chain_new(int length)
{
	struct chain *chain = calloc(1, sizeof(*chain) + length * sizeof(struct link));

	CHECK(chain);
	chain->length = length;
	chain->formed = new_auto_event();
	for (int i = 0; i < length; i++) {
		struct link *link = &chain->links[i];

		link->chain = chain;
		link->next = i + 1 < length ? link + 1 : NULL;
		link->mutex = new_mutex();
		link->turn = new_auto_event();
		link->held = i ? link[-1].turn : chain->formed;
		link->thread = spawn(0, be_link, link);
	}
	return chain;
}

void chain_form(struct chain *chain)
{
	set_event(chain->links[chain->length - 1].turn);
	take(chain->formed, SCENE_OWNER);
	for (const struct link *link = chain->links; link->next; link = link->next)
		EVENTUALLY(state_of(link->thread->tid) == 'S');
}

struct pull chain_pull(struct chain *chain)
{
	const int mutex = chain->links[0].mutex;
	struct pull pull;

	chain->pulled = true;
	pull.asked = now_ns();
	take(mutex, SCENE_OWNER);
	pull.acquired = now_ns();
	pull.released = chain->released;
	unlock(mutex, SCENE_OWNER);
	return pull;
}
