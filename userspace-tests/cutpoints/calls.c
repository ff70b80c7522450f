// SPDX-License-Identifier: GPL-2.0
/*
 * Each call that moves a boost is cut short everywhere, and then an urgent thread acts on each
 * object involved.
 *
 * Two starved workers, the caller and its partner, each hold a mutex, their *handle*, which they
 * let go when their part is done. The scenes hide no dependency from inheritance. So wherever the
 * cut was, whatever the urgent thread wants has to come about through boosts alone.
 */
#include "cut.h"

static struct worker *caller, *partner, *urgent, *extra, *faint;
static int callers_handle, partners_handle, mutex, event, gate, channel;

static struct step step_set(int object)
{
	static uint32_t before;

	return step_ioctl(object, NTSYNC_IOC_EVENT_SET, &before);
}

static struct step step_pass(int object)
{
	return IN_TURN(step_wait(object), step_unlock(object));
}

static struct step part_of(int handle, struct step step)
{
	return IN_TURN(step, step_unlock(handle));
}

#define MOST_WANTS 3

struct scene {
	/* Brings the partner into position, and returns the call. */
	struct step (*prepare)(void);
	/* Gives the partner its part, if that comes only after the cut. */
	struct step (*follow)(void);
	/* What the urgent thread may want. Returns how many there are. */
	int (*wants)(struct step wants[MOST_WANTS]);
};

static int want_either_handle(struct step *wants)
{
	wants[0] = step_pass(callers_handle);
	wants[1] = step_pass(partners_handle);
	return 2;
}

static int want_either_handle_or_the_mutex(struct step *wants)
{
	wants[2] = step_pass(mutex);
	return want_either_handle(wants) + 1;
}

static void create_objects(void)
{
	callers_handle = new_mutex();
	partners_handle = new_mutex();
	mutex = new_mutex();
	event = new_auto_event();
	gate = new_manual_event();
	channel = new_channel();
	post(caller, step_wait(callers_handle));
	post(partner, step_wait(partners_handle));
}

static void end_signal_boost(struct worker *worker)
{
	post(worker, as_poll(step_wait_on(KIND_ANY, NULL, 0)));
}

static void check_all_is_over(void)
{
	struct worker *starved[] = { caller, partner, extra };
	int objects[] = { callers_handle, partners_handle, mutex, event, gate, channel };

	run_those_above(1);
	for (size_t i = 0; i < ARRAY_SIZE(starved); i++) {
		CHECK(!worker_is_busy(starved[i]));
		end_signal_boost(starved[i]);
		CHECK_PRIO(starved[i], STARVED_PRIO);
	}
	CHECK(!worker_is_busy(faint));
	for (size_t i = 0; i < ARRAY_SIZE(objects); i++)
		close(objects[i]);
}

/* `boosted` is the handle that a faint lender waits for all along, or NULL. */
static bool play(const struct scene *scene, const int *boosted, int want, uint64_t *span)
{
	struct step wants[MOST_WANTS], call;
	bool was_cut;

	create_objects();
	call = part_of(callers_handle, scene->prepare());
	if (boosted)
		post(faint, step_pass(*boosted));
	START(caller, call);
	was_cut = run_until_cut(caller, span);
	if (scene->follow)
		START(partner, part_of(partners_handle, scene->follow()));
	if (want < scene->wants(wants)) {
		START(urgent, wants[want]);
		run_those_above(HOG_PRIO);
		if (worker_is_busy(urgent))
			FAIL("the urgent thread is held up; the caller runs at %d, its partner at %d",
			     prio_of(caller->tid), prio_of(partner->tid));
	} else {
		was_cut = false;
	}
	check_all_is_over();
	return was_cut;
}

static void create_workers(void)
{
	caller = worker_thread(STARVED_PRIO);
	partner = worker_thread(STARVED_PRIO);
	extra = worker_thread(STARVED_PRIO);
	faint = worker_thread(FAINT);
	urgent = worker_thread(URGENT);
}

static void sweep(struct scene scene)
{
	const int *boosted[] = { NULL, &callers_handle, &partners_handle };

	create_workers();
	for (size_t lender = 0; lender < ARRAY_SIZE(boosted); lender++) {
		for (int want = 0; want < MOST_WANTS; want++) {
			uint64_t span = 0;

			do
				set_context("lender %zu, want %d, after %d ns", lender, want, (int)span);
			while (play(&scene, boosted[lender], want, &span));
			CHECK(want || span > 1000);
			/* A sweep never leaves the one CPU to the kernel's own threads, and RCU would stall. */
			sleep_ns(10 * MSEC);
		}
	}
}

static struct step prepare_unlock(void)
{
	post(caller, step_wait(mutex));
	post(partner, part_of(partners_handle, step_pass(mutex)));
	return step_unlock(mutex);
}

TEST(unlock)
{
	sweep((struct scene){ prepare_unlock, NULL, want_either_handle_or_the_mutex });
}

static struct step prepare_unlock_for_a_wait_all(void)
{
	MUST(nt_set(gate));
	post(caller, step_wait(mutex));
	post(partner, part_of(partners_handle, IN_TURN(step_wait_all(gate, mutex), step_unlock(mutex))));
	return step_unlock(mutex);
}

TEST(unlock_for_a_wait_all)
{
	sweep((struct scene){ prepare_unlock_for_a_wait_all, NULL, want_either_handle_or_the_mutex });
}

static enum wait_kind lock_kind;

static struct step prepare_lock(void)
{
	post(partner, step_wait(mutex));
	return IN_TURN(step_wait_as(lock_kind, mutex), step_unlock(mutex));
}

static struct step follow_with_unlock(void)
{
	return step_unlock(mutex);
}

TEST(lock)
{
	for (lock_kind = KIND_ANY; lock_kind <= KIND_ALL; lock_kind++)
		sweep((struct scene){ prepare_lock, follow_with_unlock,
				      want_either_handle_or_the_mutex });
}

static struct step prepare_named_wait(void)
{
	return naming(step_wait(event), partner->tid);
}

static struct step follow_with_set(void)
{
	return step_set(event);
}

TEST(wait_that_names_a_thread)
{
	sweep((struct scene){ prepare_named_wait, follow_with_set, want_either_handle });
}

static struct step prepare_set_by_the_named(void)
{
	post(partner, part_of(partners_handle, naming(step_wait(event), caller->tid)));
	return step_set(event);
}

TEST(set_by_a_named_thread)
{
	sweep((struct scene){ prepare_set_by_the_named, NULL, want_either_handle });
}

static int64_t pass_if_taken(struct worker *self, const struct step *step)
{
	(void)step;
	return self->index ? 0 : nt_unlock(mutex, self->tid);
}

/* The extra worker waits for the mutex or the event, so the set lowers two other threads. */
static struct step prepare_set_that_ends_a_boost(void)
{
	struct step wait = IN_TURN(naming(step_wait(mutex, event), faint->tid),
				   (struct step){ .run = pass_if_taken });

	post(partner, step_wait(mutex));
	MUST_SYS(close(gate));
	gate = new_mutex();
	post(extra, IN_TURN(step_wait(gate), wait, step_unlock(gate)));
	START(urgent, step_pass(gate));
	run_those_above(1);
	return step_set(event);
}

TEST(set_that_ends_another_threads_boost)
{
	create_workers();
	for (uint64_t span = 0, was_cut = true; was_cut;) {
		set_context("after %d ns", (int)span);
		create_objects();
		START(caller, prepare_set_that_ends_a_boost());
		was_cut = run_until_cut(caller, &span);
		START(partner, step_unlock(mutex));
		run_those_above(HOG_PRIO);
		CHECK(!worker_is_busy(urgent));
		check_all_is_over();
	}
}

static int want_a_set_and_the_partners_handle(struct step *wants)
{
	wants[0] = IN_TURN(step_set(gate), step_pass(partners_handle));
	wants[1] = IN_TURN(step_set(event), step_pass(partners_handle));
	wants[2] = step_pass(callers_handle);
	return 3;
}

static struct step prepare_set_for_several(void)
{
	post(extra, step_wait(gate));
	post(partner, part_of(partners_handle, step_wait(gate, event)));
	return step_set(gate);
}

TEST(set_for_several)
{
	sweep((struct scene){ prepare_set_for_several, NULL, want_a_set_and_the_partners_handle });
}

static struct step prepare_set_pi(void)
{
	post(partner, part_of(partners_handle, step_wait(gate, event)));
	return step_set_pi(gate, FAINT);
}

TEST(set_pi)
{
	sweep((struct scene){ prepare_set_pi, NULL, want_a_set_and_the_partners_handle });
}

/* The waiter holds nothing that anybody wants. But once the event is seen set, it has to run. */
static void check_waiter_runs(struct step (*first_set)(void))
{
	for (uint64_t span = 0, was_cut = true; was_cut;) {
		set_context("after %d ns", (int)span);
		create_objects();
		/* With the last round's boost, its wait would involve transactions from the start. */
		end_signal_boost(urgent);
		post(urgent, step_wait(gate));
		START(caller, first_set());
		was_cut = run_until_cut(caller, &span);
		if (!nt_signaled(gate))
			MUST(nt_set(gate));
		run_those_above(HOG_PRIO);
		CHECK(!worker_is_busy(urgent));
		check_all_is_over();
	}
}

static struct step set_with_a_boost(void)
{
	return step_set_pi(gate, FAINT);
}

static struct step set_beside_a_wait_all(void)
{
	post(extra, step_wait_all(gate));
	return step_set(gate);
}

TEST(set_that_an_urgent_thread_sees)
{
	create_workers();
	check_waiter_runs(set_with_a_boost);
	check_waiter_runs(set_beside_a_wait_all);
}

static struct step prepare_wait_that_ends_a_signal_boost(void)
{
	MUST(nt_set_pi(event, FAINT));
	post(caller, step_wait(event));
	lock_kind = KIND_ANY;
	return prepare_lock();
}

TEST(wait_that_ends_a_signal_boost)
{
	sweep((struct scene){ prepare_wait_that_ends_a_signal_boost, follow_with_unlock,
			      want_either_handle_or_the_mutex });
}

static struct step step_serve(void)
{
	return IN_TURN(step_receive(channel), step_reply(channel));
}

/* Nobody can tell which thread is going to send, so the receiver's handle is not to be had. */
static int want_the_callers_handle(struct step *wants)
{
	wants[0] = step_pass(callers_handle);
	return 1;
}

static struct step prepare_send(void)
{
	post(partner, part_of(partners_handle, step_serve()));
	return step_send(channel, 0);
}

static struct step prepare_send_to_a_dispatcher(void)
{
	post(partner, part_of(partners_handle, IN_TURN(step_aggregate(event, channel), step_serve())));
	return step_send(channel, FAINT);
}

TEST(send)
{
	sweep((struct scene){ prepare_send, NULL, want_the_callers_handle });
	sweep((struct scene){ prepare_send_to_a_dispatcher, NULL, want_the_callers_handle });
}

static struct step prepare_receive(void)
{
	post(partner, part_of(partners_handle, step_send(channel, 0)));
	post(caller, step_aggregate(channel));
	return step_serve();
}

TEST(receive_and_reply)
{
	sweep((struct scene){ prepare_receive, NULL, want_either_handle });
}
