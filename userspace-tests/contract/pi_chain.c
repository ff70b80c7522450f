// SPDX-License-Identifier: GPL-2.0
/* Boosts that flow through threads which are themselves blocked, and round cycles. */
#include "scene.h"

#define PROMISED_DEPTH 64
#define MAX_LINKS 150

enum link_style { MUTEXES, CHANNELS, MIXED };

/* A worker and the object through which it is boosted: a mutex it owns, or a channel it serves. */
struct link {
	struct worker *worker;
	int object;
	int device;
	bool is_channel;
};

static struct link links[MAX_LINKS];
static int link_count;

/* With MIXED, the links also alternate between two devices and between threads and processes. */
static void create_links(int count, enum link_style style)
{
	int devices[] = { device, MUST(nt_open()) };

	link_count = count;
	for (int i = 0; i < count; i++) {
		struct link *link = &links[i];

		link->device = devices[style == MIXED && i % 2];
		link->is_channel = style == CHANNELS || (style == MIXED && i % 5 >= 3);
		link->object = MUST(link->is_channel ? nt_create_channel(link->device, 4) :
						       nt_create_mutex(link->device, 0, 0));
	}
	/* Only now, so that every process has every object. */
	for (int i = 0; i < count; i++) {
		struct link *link = &links[i];
		bool is_process = style == MIXED && i % 7 == 3;

		link->worker = is_process ? worker_process(0) : worker_thread(0);
		if (!link->is_channel)
			RUN(link->worker, on_device(step_wait(link->object), link->device));
	}
}

/* Leaves `worker` asleep behind a link. The worker of a channel must be idle, to receive. */
static void block_behind(struct worker *worker, int index)
{
	const struct link *link = &links[index];

	if (link->is_channel) {
		BLOCK(worker, step_send(link->object, 0));
		RUN(link->worker, step_receive(link->object));
	} else {
		BLOCK(worker,
		      on_device(step_wait_as(index % WAIT_KINDS, link->object), link->device));
	}
}

static void connect_links(void)
{
	for (int i = 1; i < link_count; i++)
		block_behind(links[i - 1].worker, i);
}

/* Links `from` up to, but not including, `to`. */
#define CHECK_LINKS(from, to, prio) check_links_at(HERE, from, to, prio)

static void check_links_at(struct place at, int from, int to, int prio)
{
	for (int i = from; i < to; i++) {
		set_context("link %d of %d", i, link_count);
		check_equal_at(at, "the link's priority", prio_of(links[i].worker->tid), prio);
	}
}

static struct worker *source_at(int index, int prio)
{
	struct worker *source = worker_thread(prio);

	block_behind(source, index);
	return source;
}

static void check_rises_and_falls(struct worker *(*add_source)(int index, int prio))
{
	struct worker *low = add_source(0, 40), *high;

	CHECK_LINKS(0, link_count, 40);
	high = add_source(0, 70);
	CHECK_LINKS(0, link_count, 70);
	CHECK_EQ(interrupt(high), -EINTR);
	CHECK_LINKS(0, link_count, 40);
	CHECK_EQ(interrupt(low), -EINTR);
	CHECK_LINKS(0, link_count, 0);
}

TEST(chain_of_64_mutexes)
{
	create_links(PROMISED_DEPTH, MUTEXES);
	connect_links();
	check_rises_and_falls(source_at);
}

static struct worker *pending_request_at(int index, int prio)
{
	return BLOCKED(0, step_send(links[index].object, prio));
}

TEST(chain_of_64_channels)
{
	create_links(PROMISED_DEPTH, CHANNELS);
	block_behind(worker_thread(0), 0);
	connect_links();
	check_rises_and_falls(pending_request_at);
}

TEST(chain_of_64_across_kinds_processes_and_devices)
{
	create_links(PROMISED_DEPTH, MIXED);
	connect_links();
	check_rises_and_falls(source_at);
}

LONG_TEST(big_chain_far_longer_than_promised_is_withdrawn_whole, 600)
{
	struct worker *source;

	create_links(MAX_LINKS, MUTEXES);
	connect_links();
	source = source_at(0, 70);
	CHECK_LINKS(0, PROMISED_DEPTH, 70);
	interrupt(source);
	CHECK_LINKS(0, MAX_LINKS, 0);
}

TEST(chain_grows_under_a_boost_and_unwinds)
{
	struct worker *source;

	create_links(12, MIXED);
	source = source_at(0, 70);
	for (int i = 1; i < link_count; i++) {
		CHECK_LINKS(i, link_count, 0);
		block_behind(links[i - 1].worker, i);
		CHECK_LINKS(0, i + 1, 70);
	}
	for (int i = link_count - 1; i >= 0; i--) {
		struct link *link = &links[i];

		RUN(link->worker,
		    link->is_channel ? step_reply(link->object) : step_unlock(link->object));
		CHECK_EQ(FINISH(i ? links[i - 1].worker : source), 0);
		CHECK_LINKS(0, i, 70);
		CHECK_LINKS(i, link_count, 0);
	}
}

TEST(chain_is_joined_and_cut_in_the_middle)
{
	create_links(8, MUTEXES);
	source_at(0, 70);
	source_at(6, 20);
	for (int i = 1; i < link_count; i++)
		if (i != 4)
			block_behind(links[i - 1].worker, i);
	CHECK_LINKS(4, 6, 0);
	block_behind(links[3].worker, 4);
	CHECK_LINKS(0, 8, 70);

	interrupt(links[3].worker);
	CHECK_LINKS(0, 4, 70);
	CHECK_LINKS(4, 6, 0);
	CHECK_LINKS(6, 8, 20);
}

TEST(chain_passes_a_link_whose_own_priority_is_higher)
{
	struct worker *source;

	create_links(4, MUTEXES);
	set_prio(links[1].worker->tid, 50);
	connect_links();
	source_at(0, 30);
	CHECK_LINKS(1, 4, 50);
	source = source_at(0, 70);
	CHECK_LINKS(0, 4, 70);
	interrupt(source);
	CHECK_LINKS(0, 1, 30);
	CHECK_LINKS(1, 4, 50);
}

TEST(chain_carries_99_beyond_a_deadline_link)
{
	create_links(4, MUTEXES);
	set_deadline_policy(links[1].worker->tid);
	connect_links();
	interrupt(source_at(0, 70));
	CHECK_EQ(policy_of(links[1].worker->tid), SCHED_DEADLINE);
	CHECK_LINKS(2, 4, 99);
}

/* Each pair waits for both of the next, so that a walk of every path would never end. */
TEST(chain_that_forks_and_joins_at_every_step)
{
	create_links(PROMISED_DEPTH, MUTEXES);
	for (int i = 0; i < link_count - 2; i++) {
		const struct link *next_pair = &links[i - i % 2 + 2];

		BLOCK(links[i].worker, step_wait_all(next_pair[0].object, next_pair[1].object));
	}
	block_behind(worker_thread(0), 0);
	for (int round = 0; round < 2; round++) {
		struct worker *source = BLOCKED(70, step_wait(links[0].object, links[1].object));

		CHECK_LINKS(0, link_count, 70);
		interrupt(source);
		CHECK_LINKS(0, link_count, 0);
	}
}

static void create_cycle(int count, enum link_style style)
{
	create_links(count, style);
	connect_links();
	block_behind(links[count - 1].worker, 0);
}

TEST(cycle_of_two_keeps_no_boost_alive)
{
	create_cycle(2, MUTEXES);
	check_rises_and_falls(source_at);
}

TEST(cycle_across_kinds_processes_and_devices_keeps_no_boost_alive)
{
	create_cycle(10, MIXED);
	check_rises_and_falls(source_at);
}

TEST(cycle_of_64_keeps_no_boost_alive)
{
	create_cycle(PROMISED_DEPTH, MUTEXES);
	check_rises_and_falls(source_at);
}

TEST(cycle_of_one_thread_under_two_ids_keeps_no_boost_alive)
{
	create_links(1, MUTEXES);
	BLOCK(links[0].worker, as_owner(step_wait(links[0].object), OTHER_ID));
	check_rises_and_falls(source_at);
}

TEST(cycle_of_a_wait_all_on_its_own_mutex_keeps_no_boost_alive)
{
	create_links(1, MUTEXES);
	BLOCK(links[0].worker, step_wait_all(links[0].object, new_sem(0)));
	check_rises_and_falls(source_at);
}

TEST(cycle_of_a_receiver_that_sends_to_itself_keeps_no_boost_alive)
{
	create_links(1, CHANNELS);
	block_behind(worker_thread(0), 0);
	BLOCK(links[0].worker, step_send(links[0].object, 0));
	check_rises_and_falls(pending_request_at);
}

TEST(cycle_closed_under_a_boost_keeps_no_boost_alive)
{
	struct worker *source;

	create_links(5, MIXED);
	source = source_at(0, 70);
	connect_links();
	block_behind(links[4].worker, 0);
	CHECK_LINKS(0, 5, 70);
	interrupt(source);
	CHECK_LINKS(0, 5, 0);
}

TEST(cycle_falls_to_its_next_source_and_then_to_its_highest_member)
{
	struct worker *high, *low;

	create_links(4, MUTEXES);
	set_prio(links[1].worker->tid, 20);
	connect_links();
	block_behind(links[3].worker, 0);
	high = source_at(0, 70);
	low = source_at(2, 40);
	interrupt(high);
	CHECK_LINKS(0, 4, 40);
	interrupt(low);
	CHECK_LINKS(0, 4, 20);

	MUST(nt_kill(links[2].object, links[2].worker->tid));
	CHECK_EQ(FINISH(links[1].worker), -EOWNERDEAD);
	CHECK_LINKS(0, 1, 0);
	CHECK_LINKS(2, 4, 0);
}

TEST(cycle_behind_a_chain_and_with_a_tail_keeps_no_boost_alive)
{
	create_links(6, MUTEXES);
	for (int i = 1; i < 5; i++)
		block_behind(links[i - 1].worker, i);
	BLOCK(links[4].worker, step_wait_all(links[2].object, links[5].object));
	check_rises_and_falls(source_at);
}

/* The older of two equal requests comes first, although its policy gives the lesser boost. */
TEST(cycle_of_channels_with_both_policies_comes_to_rest)
{
	struct ntsync_channel_send_args round_robin = { .policy = SCHED_RR, .prio = 70 };
	struct worker *servers[2];
	int channels[2];

	for (int i = 0; i < 2; i++) {
		struct worker *client = BLOCKED(0, step_send(channels[i] = new_channel(), 0));

		servers[i] = AFTER(0, step_receive(channels[i]));
		RUN(servers[i], step_reply(channels[i]));
		CHECK_EQ(FINISH(client), 0);
	}
	BLOCKED(0, step_ioctl(channels[1], NTSYNC_IOC_CHANNEL_SEND_PI, &round_robin));
	BLOCK(servers[1], step_send(channels[0], 0));
	BLOCK(servers[0], step_send(channels[1], 0));
	BLOCKED(0, step_send(channels[0], 70));
	interrupt(BLOCKED(0, step_send(channels[0], 80)));
	CHECK_PRIO(servers[0], 70);
	CHECK_PRIO(servers[1], 70);
}
