// SPDX-License-Identifier: GPL-2.0
/* How long a real-time thread is kept waiting by an ordinary one, under load. */
#include "bench.h"
#include "chain.h"

#define AUDIO_PRIO 80
#define LOAD_THREADS 4
#define ROUNDS 1000
#define LONG_CHAIN 12

/* Both in nanoseconds. */
struct round {
	uint64_t wake;	/* from the signal until the thread it is meant for runs */
	uint64_t wait;	/* from the real-time thread's call until it runs again */
};

struct path {
	const char *name;
	bool is_extension;
	void (*prepare)(void);
	struct round (*play)(void);
};

static struct chain *chain;
static int question, answer, channel;
static uint64_t helper_ran;

/* Lets the load run, and starts the round anywhere between two timer ticks. */
static void pause_at_random(void)
{
	sleep_ns(100 * USEC + random() % MSEC);
}

static void prepare_mutex(void)
{
	chain = chain_new(1);
}

static void prepare_chain(void)
{
	chain = chain_new(LONG_CHAIN);
}

static struct round play_chain(void)
{
	struct pull pull;

	chain_form(chain);
	pause_at_random();
	pull = chain_pull(chain);
	return (struct round){
		.wake = pull.acquired - pull.released,
		.wait = pull.acquired - pull.asked,
	};
}

static struct round round_since(uint64_t asked)
{
	return (struct round){ .wake = helper_ran - asked, .wait = now_ns() - asked };
}

static _Noreturn int64_t answer_events(void *unused __attribute__((unused)))
{
	const uint32_t self = gettid();

	for (;;) {
		take(question, self);
		helper_ran = now_ns();
		set_event(answer);
	}
}

static void prepare_event(void)
{
	question = new_auto_event();
	answer = new_auto_event();
	spawn(0, answer_events, NULL);
}

static struct round play_event(void)
{
	uint64_t asked;

	pause_at_random();
	asked = now_ns();
	CHECK(nt_set_pi(question, AUDIO_PRIO) == 0);
	take(answer, SCENE_OWNER);
	return round_since(asked);
}

static _Noreturn int64_t answer_requests(void *unused __attribute__((unused)))
{
	struct ntsync_channel_recv2_args request;

	for (;;) {
		CHECK(nt_receive(channel, &request) == 0);
		helper_ran = now_ns();
		CHECK(nt_reply(channel, request.entry_id) == 0);
	}
}

static void prepare_channel(void)
{
	channel = new_channel();
	spawn(0, answer_requests, NULL);
}

static struct round play_channel(void)
{
	uint64_t asked;

	pause_at_random();
	asked = now_ns();
	CHECK(nt_send(channel, AUDIO_PRIO, 0) == 0);
	return round_since(asked);
}

static const struct path paths[] = {
	{ "mutex", false, prepare_mutex, play_chain },
	{ "chain", false, prepare_chain, play_chain },
	{ "event", true, prepare_event, play_event },
	{ "channel", true, prepare_channel, play_channel },
};

static void report_distribution(const char *path, const char *span, uint64_t *samples)
{
	sort_samples(samples, ROUNDS);
	report(samples[ROUNDS / 2], "%s.%s.median", path, span);
	report(samples[ROUNDS - 1 - ROUNDS / 100], "%s.%s.p99", path, span);
	report(samples[ROUNDS - 1], "%s.%s.worst", path, span);
	/* The n-th slowest round, for n evenly spaced on the chart's logarithmic axis. */
	for (int n = ROUNDS; n > 0; n = n * 9 / 10)
		report(samples[ROUNDS - n], "%s.%s.slowest.%d", path, span, n);
}

static void measure_path(int index)
{
	static uint64_t wakes[ROUNDS], waits[ROUNDS];
	static atomic_ulong load_progress;
	const struct path *path = &paths[index];

	set_prio(0, AUDIO_PRIO);
	path->prepare();
	start_load(LOAD_THREADS, &load_progress);
	/* The helper has to have waited once: until then no driver can know whom to boost. */
	sleep_ns(100 * MSEC);
	for (int i = 0; i < ROUNDS; i++) {
		const struct round round = path->play();

		wakes[i] = round.wake;
		waits[i] = round.wait;
	}
	CHECK(load_progress > 0);
	report_distribution(path->name, "wake", wakes);
	report_distribution(path->name, "wait", waits);
}

void bench_latency(void)
{
	report(ROUNDS, "rounds");
	for (size_t i = 0; i < ARRAY_SIZE(paths); i++)
		if (!paths[i].is_extension || has_extensions())
			run_scene(measure_path, i);
}
