// SPDX-License-Identifier: GPL-2.0
/* The aggregate wait's arguments and objects. Cases for all three waits are with their topics. */
#include "pages.h"
#include "scene.h"

static int64_t poll_sources(const struct ntsync_aggregate_source *sources, uint32_t count,
			    uint32_t owner)
{
	struct ntsync_aggregate_wait_args args = nt_aggregate_args(sources, count, owner, NT_POLL);

	return nt_aggregate(device, &args);
}

TEST(aggregate_takes_1_to_64_sources)
{
	struct ntsync_aggregate_source sources[NTSYNC_AGG_MAX + 1];

	for (size_t i = 0; i < ARRAY_SIZE(sources); i++)
		sources[i] = nt_object_source(new_sem(i >= NTSYNC_AGG_MAX - 1));
	CHECK_EQ(poll_sources(sources, 0, MY_ID), -EINVAL);
	CHECK_EQ(poll_sources(sources, NTSYNC_AGG_MAX + 1, MY_ID), -EINVAL);
	CHECK_EQ(poll_sources(sources, 0x10000001, MY_ID), -EINVAL);
	CHECK_EQ(poll_sources(sources, NTSYNC_AGG_MAX, MY_ID), NTSYNC_AGG_MAX - 1);
}

TEST(aggregate_unknown_flag_or_padding_is_einval)
{
	struct ntsync_aggregate_source source = nt_object_source(new_sem(1));
	struct ntsync_aggregate_wait_args args = nt_aggregate_args(&source, 1, MY_ID, NT_POLL);

	for (args.flags = NTSYNC_AGG_FLAG_REALTIME << 1; args.flags; args.flags <<= 1)
		CHECK_EQ(nt_aggregate(device, &args), -EINVAL);
	args.__pad = 1;
	CHECK_EQ(nt_aggregate(device, &args), -EINVAL);
	CHECK_EQ(nt_sem_count(source.fd), 1);
}

TEST(aggregate_bad_source_is_refused_before_anything_is_taken)
{
	int sem = new_sem(1), eventfd = new_eventfd(1), other = MUST(nt_open());
	const struct {
		struct ntsync_aggregate_source source;
		int error;
	} rows[] = {
		{ { .type = 0, .fd = sem }, EINVAL },
		{ { .type = 3, .fd = sem }, EINVAL },
		{ { .type = 0x100 + NTSYNC_AGG_OBJECT, .fd = sem }, EINVAL },
		{ { .type = NTSYNC_AGG_OBJECT, .fd = sem, .__pad = 1 }, EINVAL },
		{ { .type = NTSYNC_AGG_FD, .events = POLLIN, .fd = eventfd, .__pad = 1 }, EINVAL },
		{ { .type = NTSYNC_AGG_OBJECT, .events = POLLIN, .fd = sem }, EINVAL },
		{ nt_object_source(CLOSED_FD), EBADF },
		{ nt_object_source(-1), EBADF },
		{ nt_object_source(eventfd), EBADF },
		{ nt_object_source(device), EBADF },
		{ nt_object_source(MUST(nt_create_sem(other, 1, 1))), EBADF },
		{ nt_object_source(MUST(nt_create_channel(other, 1))), EBADF },
		{ nt_fd_source(CLOSED_FD, POLLIN), EBADF },
		{ nt_fd_source(-1, POLLIN), EBADF },
		{ nt_fd_source(MUST_SYS(open("/", O_PATH)), POLLIN), EBADF },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct ntsync_aggregate_source sources[] = {
			nt_object_source(sem), rows[i].source,
		};

		set_context("row %zu", i);
		CHECK_EQ(poll_sources(sources + 1, 1, MY_ID), -rows[i].error);
		CHECK_EQ(poll_sources(sources, 2, MY_ID), -rows[i].error);
		CHECK_EQ(nt_sem_count(sem), 1);
	}
}

TEST(aggregate_unreadable_list_is_efault)
{
	struct ntsync_aggregate_source source = nt_object_source(new_sem(1));

	CHECK_EQ(poll_sources(NULL, 1, MY_ID), -EFAULT);
	CHECK_EQ(poll_sources(AT_PAGE_END(source), 2, MY_ID), -EFAULT);
	CHECK_EQ(poll_sources(read_only(AT_PAGE_END(source)), 1, MY_ID), 0);
}

TEST(aggregate_needs_an_owner_only_for_a_mutex)
{
	struct ntsync_aggregate_source sources[] = {
		nt_object_source(new_channel()), nt_object_source(new_auto_event()),
		nt_object_source(new_sem(1)), nt_object_source(new_mutex()),
	};

	CHECK_EQ(poll_sources(sources, 4, 0), -EINVAL);
	CHECK_EQ(poll_sources(sources, 3, 0), 2);
}

TEST(aggregate_timeout_sets_the_index)
{
	struct step wait = step_aggregate(new_sem(0), new_channel());
	struct worker *waiter = BLOCKED(0, with_wall_deadline(wait));

	CHECK_EQ(time_out(waiter), -ETIMEDOUT);
	CHECK_EQ(waiter->index, NTSYNC_AGG_TIMEOUT);
	CHECK_EQ(TRY(waiter, as_poll(wait)), -ETIMEDOUT);
	CHECK_EQ(waiter->index, NTSYNC_AGG_TIMEOUT);
	CHECK_EQ(waiter->fired_events, 0);
}

TEST(aggregate_takes_only_the_lowest_ready_object)
{
	int channel = new_channel(), first = new_sem(1), last = new_sem(1);
	struct step wait = step_aggregate(new_sem(0), first, channel, last);
	struct worker *sender = BLOCKED(0, step_send(channel, 0));

	CHECK_EQ(perform(wait), 1);
	CHECK_EQ(perform(wait), 2);
	SERVE(channel, sender);
	CHECK_EQ(perform(wait), 3);
	CHECK_EQ(perform(as_poll(wait)), -ETIMEDOUT);
}

TEST(aggregate_may_repeat_an_object)
{
	int sem = new_sem(0), channel = new_channel();
	struct step wait = step_aggregate(channel, sem, sem, channel);
	struct worker *waiter = BLOCKED(0, wait);

	MUST(nt_release(sem, 2));
	CHECK_EQ(FINISH(waiter), 1);
	CHECK_EQ(try_take(sem), 0);
	BLOCK(waiter, wait);
	BLOCKED(0, step_send(channel, 0));
	CHECK_EQ(FINISH(waiter), 0);
}

TEST(aggregate_channel_fires_while_a_request_is_pending_and_gives_nothing_up)
{
	int channel = new_channel();
	struct worker *waiter = BLOCKED(0, step_aggregate(channel));
	struct worker *sender = BLOCKED(0, step_send(channel, 0));

	CHECK_EQ(FINISH(waiter), 0);
	CHECK_EQ(waiter->fired_events, 0);
	CHECK_EQ(TRY(waiter, step_aggregate(channel)), 0);
	CHECK_EQ(TAKE_REQUEST(channel).sender_tid, sender->tid);
	BLOCK(waiter, step_aggregate(channel));
}

TEST(aggregate_channel_leaves_no_waiter_asleep_beside_a_pending_request)
{
	int channel = new_channel();
	struct worker *first = BLOCKED(0, step_aggregate(channel));
	struct worker *second = BLOCKED(0, step_aggregate(channel));

	BLOCKED(0, step_send(channel, 60));
	CHECK_EQ(FINISH(first), 0);
	CHECK_EQ(FINISH(second), 0);
	CHECK_EQ(prio_of(first->tid) + prio_of(second->tid), 60);
}

TEST(aggregate_channel_does_not_keep_a_request_from_a_blocked_receiver)
{
	int channel = new_channel();
	struct worker *watcher = BLOCKED(20, step_aggregate(channel));
	struct worker *receiver = BLOCKED(10, step_receive(channel));

	BLOCKED(0, step_send(channel, 60));
	CHECK_EQ(FINISH(receiver), 0);
	CHECK_PRIO(receiver, 60);
	CHECK_PRIO(watcher, 20);
}
