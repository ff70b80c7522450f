// SPDX-License-Identifier: GPL-2.0
/*
 * A real-time thread boosts the workers that it signals and then waits for, and no thread that it
 * merely notifies. Which is which shows only in how they behave, so the first rounds do not count.
 */
#include "actor.h"

enum { LEARNING_ROUNDS = 4, ROUNDS = 10, MAX_WORKERS = 3, LONGER_THAN_A_TRIAL_MS = 150 };

struct helper {
	struct actor *actor;
	HANDLE go, done;
	bool go_is_semaphore;
	volatile LONG jobs, may_finish, must_quit;
};

struct team {
	struct helper workers[MAX_WORKERS], logger;
	int worker_count;
	/* The sound card's signal, for which the audio thread waits between periods. */
	HANDLE tick;
};

static void signal_helper(struct helper *helper)
{
	CHECK(helper->go_is_semaphore ? ReleaseSemaphore(helper->go, 1, NULL) : SetEvent(helper->go));
}

/* Each job lasts until the case has looked at the helper's level. */
static void serve(void *argument)
{
	struct helper *helper = argument;

	while (WaitForSingleObject(helper->go, INFINITE) == WAIT_OBJECT_0 && !helper->must_quit) {
		await_change(&helper->may_finish, helper->jobs++);
		if (helper->done)
			CHECK(SetEvent(helper->done));
	}
}

static void hire(struct helper *helper, bool by_semaphore, HANDLE done)
{
	*helper = (struct helper){
		.actor = new_actor(0),
		.go = by_semaphore ? CreateSemaphoreA(NULL, 0, 1, NULL) : new_event(),
		.done = done,
		.go_is_semaphore = by_semaphore,
	};
	block(helper->actor, serve, helper);
}

static void let_finish(struct helper *helper)
{
	InterlockedIncrement(&helper->may_finish);
	announce_change(&helper->may_finish);
}

static void retire(struct helper *helper)
{
	EXPECT_LEVEL(helper->actor, 0);
	helper->must_quit = true;
	signal_helper(helper);
	finish(helper->actor);
	end_actor(helper->actor);
}

static void delegate(void *argument)
{
	struct team *team = argument;
	HANDLE done[MAX_WORKERS];

	if (team->logger.actor)
		signal_helper(&team->logger);
	for (int i = 0; i < team->worker_count; i++) {
		signal_helper(&team->workers[i]);
		done[i] = team->workers[i].done;
	}
	if (team->worker_count)
		CHECK_EQ(WaitForMultipleObjects(team->worker_count, done, TRUE, INFINITE), WAIT_OBJECT_0);
}

static void play_period(void *argument)
{
	struct team *team = argument;

	delegate(team);
	CHECK_EQ(WaitForSingleObject(team->tick, INFINITE), WAIT_OBJECT_0);
}

static void play_round(struct team *team, struct actor *audio, int round)
{
	bool counts = round >= LEARNING_ROUNDS;
	struct helper *logger = &team->logger;

	set_context("round %d", round);
	block(audio, play_period, team);
	for (int i = 0; i < team->worker_count; i++) {
		EVENTUALLY(team->workers[i].jobs > round);
		if (counts)
			EXPECT_BOOST(team->workers[i].actor, AUDIO_LEVEL, 1);
	}
	if (logger->actor) {
		EVENTUALLY(logger->jobs > round);
		CHECK(!counts || level_of(logger->actor->tid) == 0);
	}
	for (int i = 0; i < team->worker_count; i++)
		let_finish(&team->workers[i]);
	for (int i = 0; counts && i < team->worker_count; i++)
		EXPECT_LEVEL(team->workers[i].actor, 0);
	if (logger->actor) {
		EVENTUALLY(is_asleep(audio->tid));
		CHECK(!counts || level_of(logger->actor->tid) == 0);
		let_finish(logger);
	}
	CHECK(SetEvent(team->tick));
	finish(audio);
}

static void play_rounds(int worker_count, bool by_semaphore, bool with_logger)
{
	struct team team = { .worker_count = worker_count, .tick = new_event() };
	struct actor *audio = new_actor(AUDIO_LEVEL);

	for (int i = 0; i < worker_count; i++)
		hire(&team.workers[i], by_semaphore, new_event());
	if (with_logger)
		hire(&team.logger, by_semaphore, NULL);
	for (int round = 0; round < ROUNDS; round++)
		play_round(&team, audio, round);
	for (int i = 0; i < worker_count; i++)
		retire(&team.workers[i]);
	if (with_logger)
		retire(&team.logger);
	DISMISS(audio, AUDIO_LEVEL);
}

NTSYNC_TEST(run_worker_signalled_by_an_event_is_boosted) { play_rounds(1, false, false); }
NTSYNC_TEST(run_worker_signalled_by_a_semaphore_is_boosted) { play_rounds(1, true, false); }
NTSYNC_TEST(run_workers_are_all_boosted) { play_rounds(MAX_WORKERS, false, false); }
NTSYNC_TEST(run_worker_is_boosted_and_the_logger_is_not) { play_rounds(1, false, true); }
TEST(run_logger_is_not_boosted) { play_rounds(0, false, true); }

static void wait_for(void *event)
{
	CHECK_EQ(WaitForSingleObject(event, INFINITE), WAIT_OBJECT_0);
}

/* Nothing is known of the helper yet. It gets a boost in case it is a worker, but not for ever. */
NTSYNC_TEST(run_scene_of_a_trial_that_ends)
{
	struct team team = { .tick = new_event() };
	struct actor *audio = new_actor(AUDIO_LEVEL);

	hire(&team.logger, false, NULL);
	begin(audio, play_period, &team);
	EXPECT_BOOST(team.logger.actor, AUDIO_LEVEL, 2);
	EXPECT_LEVEL(team.logger.actor, 0);
	CHECK(audio->busy);
	let_finish(&team.logger);
	CHECK(SetEvent(team.tick));
	finish(audio);
	retire(&team.logger);
	DISMISS(audio, AUDIO_LEVEL);
}

/* A wait that left the event's queue for a moment could miss a pulse. It would also lose its place. */
NTSYNC_TEST(run_worker_trial_does_not_interrupt_the_wait)
{
	struct team team = { .tick = new_event() };
	struct actor *audio = new_actor(AUDIO_LEVEL), *second = new_actor(AUDIO_LEVEL);

	hire(&team.logger, false, NULL);
	block(audio, play_period, &team);
	block(second, wait_for, team.tick);
	Sleep(LONGER_THAN_A_TRIAL_MS);
	CHECK(PulseEvent(team.tick));
	EVENTUALLY(!audio->busy || !second->busy);
	CHECK(second->busy);
	CHECK(SetEvent(team.tick));
	finish(second);
	let_finish(&team.logger);
	retire(&team.logger);
	DISMISS(audio, AUDIO_LEVEL);
	DISMISS(second, AUDIO_LEVEL);
}

static volatile bool overrunning;
static volatile int level_while_overrunning;

static void serve_and_overrun(void *argument)
{
	struct helper *worker = argument;

	while (WaitForSingleObject(worker->go, INFINITE) == WAIT_OBJECT_0 && !worker->must_quit) {
		while (overrunning) {
			int level = level_of(own_tid());

			level_while_overrunning = max(level, level_while_overrunning);
		}
		CHECK(SetEvent(worker->done));
	}
}

/* Only the audio thread can stop the worker, so this hangs if the boosted worker keeps the CPU. */
static void give_up_on_the_worker(void *argument)
{
	struct helper *worker = argument;

	for (int round = 0; round < ROUNDS || !level_while_overrunning; round++) {
		CHECK(round < 100);
		overrunning = round >= LEARNING_ROUNDS && round % 2;
		signal_helper(worker);
		if (overrunning)
			CHECK_EQ(WaitForSingleObject(worker->done, 5), WAIT_TIMEOUT);
		overrunning = false;
		CHECK_EQ(WaitForSingleObject(worker->done, INFINITE), WAIT_OBJECT_0);
		Sleep(1);
	}
}

NTSYNC_TEST(run_worker_never_keeps_its_lender_from_running)
{
	struct helper worker = { .actor = new_actor(0), .go = new_event(), .done = new_event() };
	struct actor *audio = new_actor(AUDIO_LEVEL);

	pin_to_first_cpu(worker.actor->tid);
	pin_to_first_cpu(audio->tid);
	block(worker.actor, serve_and_overrun, &worker);
	perform(audio, give_up_on_the_worker, &worker);
	CHECK_EQ(level_while_overrunning, AUDIO_LEVEL - 1);
	retire(&worker);
	DISMISS(audio, AUDIO_LEVEL);
}
