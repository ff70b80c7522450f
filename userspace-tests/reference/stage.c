// SPDX-License-Identifier: GPL-2.0
/*
 * Plays a scene. The reference says who has to return and who has to sleep after a move; once they
 * have, every actor's scheduling has to be the reference's, with no time allowed to get there.
 */
#include <string.h>

#include "harness.h"
#include "kernel_memory.h"
#include "rounds.h"
#include "script.h"
#include "ticks.h"

static struct performance *performance;
static struct world world;
static int devices[DEVICES], fds[MAX_OBJECTS], never_ready;
static struct worker *workers[MAX_ACTORS];
static struct cue *cues;
/* The last id under which each channel delivered a request of each actor. */
static uint64_t entry_ids[MAX_OBJECTS][MAX_ACTORS];

static int create(const struct object *object)
{
	int on = devices[object->device];

	switch (object->kind) {
	case MUTEX:
		return nt_create_mutex(on, object->owner_id, object->count);
	case EVENT:
		return nt_create_event(on, object->is_manual, false);
	case CHANNEL:
		return nt_create_channel(on, object->limit);
	default:
		return nt_create_sem(on, 0, object->limit);
	}
}

static void cast(int who, const struct casting *casting)
{
	workers[who] = casting->is_process ? worker_process(0) : worker_thread(0);
	impose_settings(workers[who]->tid, &casting->settings);
	if (!casting->is_privileged)
		RUN(workers[who], step_become_user(casting->rtprio_limit));
}

static void set_up(void)
{
	/* Whoever can run then does so before the director looks. */
	MUST(try_scheduling(0, (struct scheduling){ .policy = SCHED_IDLE }));
	set_clock_to_tick(0);
	cues = shared_memory(MAX_ACTORS * sizeof(*cues));
	memset(entry_ids, 0xff, sizeof(entry_ids));
	for (int i = 0; i < DEVICES; i++)
		devices[i] = MUST(nt_open());
	device = devices[0];
	never_ready = new_sem(0);
	for (int i = 0; i < world.object_count; i++)
		fds[i] = MUST(create(&world.objects[i]));
	for (int who = 0; who < world.actor_count; who++)
		cast(who, &world.actors[who].own);
}

static void wait_until(bool (*condition)(int who), int who, const char *complaint)
{
	uint64_t deadline = now_ns() + performance->patience;

	sched_yield();
	for (uint64_t pause = 50 * USEC; !condition(who); pause *= 2) {
		if (now_ns() > deadline)
			FAIL("actor %d %s; its state is '%c'", who, complaint,
			     state_of(workers[who]->tid) ?: '-');
		sleep_ns(pause);
	}
}

static bool has_returned(int who)
{
	return !worker_is_busy(workers[who]);
}

static bool has_returned_or_sleeps(int who)
{
	return has_returned(who) || is_asleep(workers[who]->tid);
}

static void start_call(const struct move *move)
{
	struct cue *cue = &cues[move->actor];

	*cue = (struct cue){
		.move = *move,
		.device = devices[world.objects[move->objects[0]].device],
		.alert = move->alert == NONE ? 0 : fds[move->alert],
		.owner_id = world.actors[move->actor].own.owner_id,
		.boost_policy = move->actor % 3 ? world.boost_policy : SCHED_FIFO,
		.entry_id = entry_ids[move->objects[0]][move->sender],
	};
	for (int i = 0; i < move->count; i++)
		cue->fds[i] = fds[move->objects[i]];
	for (int who = 0; who < world.actor_count; who++)
		if (move->named & 1u << who)
			cue->named[cue->named_count++] = workers[who]->tid;
	START(workers[move->actor], step_call(make_real_call, cue));
}

static void check_everyone(const struct world *expected)
{
	for (int who = 0; who < expected->actor_count; who++) {
		if (expected->actors[who].activity != IDLE && has_returned(who))
			FAIL("actor %d should sleep, but returned %d", who, (int)FINISH(workers[who]));
		check_scheduling(expected, who, workers[who]->tid);
	}
}

static bool may_run_out_of_memory(const struct move *move)
{
	return move->verb == WAIT || move->verb == SEND || move->verb == RECEIVE ||
	       move->verb == TRY_RECEIVE;
}

/*
 * Makes the call with its first allocation failing, then its second, and so on, for as long as
 * it gives ENOMEM. That has to change nothing. Any other outcome has to be the reference's.
 */
static void start_call_short_of_memory(const struct world *before, const struct move *move)
{
	struct worker *worker = workers[move->actor];

	for (int nth = 1;; nth++) {
		fail_allocation(worker->tid, nth);
		start_call(move);
		wait_until(has_returned_or_sleeps, move->actor, "neither returns nor sleeps");
		performance->failed_allocations += allocation_did_fail(worker->tid);
		if (!may_run_out_of_memory(move) || worker_is_busy(worker) || FINISH(worker) != -ENOMEM)
			return;
		check_everyone(before);
	}
}

static void replace(const struct actor *old, const struct move *move)
{
	if (old->own.is_process)
		worker_kill(workers[move->actor]);
	else
		worker_end(workers[move->actor]);
	cast(move->actor, &move->casting);
}

static void act(const struct world *before, const struct move *move)
{
	const struct actor *actor = &before->actors[move->actor];
	pid_t tid = workers[move->actor]->tid;

	switch (move->verb) {
	case INTERRUPT:
		MUST(signal_thread(tid, SIGNAL_INTERRUPT));
		break;
	case RESTART:
		MUST(signal_thread(tid, SIGNAL_RESTART));
		break;
	case RESCHEDULE:
		impose_settings(tid, &move->casting.settings);
		break;
	case RENICE:
		set_nice(tid, move->casting.settings.nice);
		break;
	case REPLACE:
		replace(actor, move);
		break;
	case TICK:
		set_clock_to_tick(world.tick);
		break;
	default:
		/* A call that fails may or may not end an event's boost. */
		if (rounds.failslab && !(actor->event_boost && may_run_out_of_memory(move)))
			start_call_short_of_memory(before, move);
		else
			start_call(move);
	}
}

static void check_result(int who)
{
	const struct actor *actor = &world.actors[who];
	const struct cue *cue = &cues[who];
	int result;

	wait_until(has_returned, who, "does not return");
	result = FINISH(workers[who]);
	if (result != actor->result)
		FAIL("actor %d returned %d, not %d", who, result, actor->result);
	if (result < 0 || (cue->move.verb != RECEIVE && cue->move.verb != TRY_RECEIVE))
		return;
	CHECK_EQ(cue->request.sender_tid, workers[result]->tid);
	CHECK_EQ(cue->request.prio, actor->received_prio);
	entry_ids[cue->move.objects[0]][result] = cue->request.entry_id;
}

static void perform(const struct move *move)
{
	struct world before = world;

	world = world_after(&before, move);
	act(&before, move);
	for (int who = 0; who < world.actor_count; who++)
		if (world.actors[who].returned)
			check_result(who);
	wait_until(has_returned_or_sleeps, move->actor, "does not sleep");

	/* Only the finale gets here with such a world; its results are certain all the same. */
	if (world.is_unspecified)
		return;
	check_everyone(&world);
	for (int who = 0; who < world.actor_count; who++)
		if (is_boosted(&before.actors[who]))
			check_timer_slack(&world, who, workers[who]->tid);
}

static void end_every_call(void)
{
	for (int who = 0; who < world.actor_count; who++)
		if (world.actors[who].activity != IDLE && world.actors[who].activity != REQUEST_IN_HAND)
			perform(&(struct move){ .verb = INTERRUPT, .actor = who });
	/* The director replies, as every actor may be a sender by now. */
	for (int who = 0; who < world.actor_count; who++) {
		int channel = world.actors[who].call.objects[0];

		if (world.actors[who].activity != REQUEST_IN_HAND)
			continue;
		MUST(nt_reply(fds[channel], entry_ids[channel][who]));
		end_call(&world, who, 0);
		check_result(who);
	}
}

static void check_all_are_restored(void)
{
	end_every_call();
	for (int who = 0; who < world.actor_count; who++) {
		struct actor own = { .own = world.actors[who].own };

		if (world.actors[who].event_boost)
			CHECK_EQ(TRY(workers[who], as_poll(step_wait(never_ready))), -ETIMEDOUT);
		world.actors[who] = own;
		check_scheduling(&world, who, workers[who]->tid);
		check_timer_slack(&world, who, workers[who]->tid);
	}
}

void play_scene(const struct scene *scene, struct performance *shared)
{
	performance = shared;
	performance->moves_begun = 0;
	world = scene->start;
	set_up();
	for (int i = 0; i < scene->length; i++) {
		performance->moves_begun++;
		set_context("move %d", i);
		perform(&scene->moves[i]);
	}
	set_context("the finale, where every call is ended");
	check_all_are_restored();
}
