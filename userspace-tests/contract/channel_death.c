// SPDX-License-Identifier: GPL-2.0
/* A receiver that goes away with requests in hand. */
#include <sys/syscall.h>

#include "scene.h"

static int channel;
static struct worker *sender, *receiver;

/* The receiver is a process. */
static void put_request_in_hand(void)
{
	channel = new_channel();
	receiver = worker_process(0);
	sender = BLOCKED(0, step_send(channel, 40));
	RUN(receiver, step_receive(channel));
}

static void check_can_still_be_answered(uint64_t entry_id)
{
	CHECK_BLOCKED(sender);
	CHECK_EQ(nt_reply(channel, entry_id), 0);
	CHECK_EQ(FINISH(sender), 0);
}

TEST(death_by_exit_gives_epipe)
{
	uint64_t entry_id;

	put_request_in_hand();
	entry_id = receiver->request.entry_id;
	worker_end(receiver);
	CHECK_EQ(FINISH(sender), -EPIPE);
	CHECK_EQ(nt_reply(channel, entry_id), -ENOENT);
	CHECK(is_empty(channel));
}

TEST(death_by_sigkill_gives_epipe_before_anyone_reaps)
{
	put_request_in_hand();
	MUST_SYS(kill(receiver->tid, SIGKILL));
	CHECK_EQ(FINISH(sender), -EPIPE);
}

TEST(death_fails_what_was_in_that_hand_and_nothing_else)
{
	int channels[] = { new_channel(), MUST(nt_create_channel(MUST(nt_open()), 1)) };
	struct worker *lost[4], *pending;
	uint64_t in_my_hand;

	channel = channels[0];
	receiver = worker_process(0);
	sender = BLOCKED(0, step_send(channel, 0));
	in_my_hand = TAKE_REQUEST(channel).entry_id;
	for (int i = 0; i < 4; i++) {
		lost[i] = BLOCKED(0, step_send(channels[i % 2], 10 * i));
		RUN(receiver, step_receive(channels[i % 2]));
	}
	pending = BLOCKED(0, step_send(channel, 60));

	worker_kill(receiver);
	for (int i = 0; i < 4; i++)
		CHECK_EQ(FINISH(lost[i]), -EPIPE);
	SERVE(channel, pending);
	check_can_still_be_answered(in_my_hand);
}

TEST(death_of_a_blocked_receiver_harms_nothing)
{
	channel = new_channel();
	receiver = worker_process(0);
	BLOCK(receiver, step_receive(channel));
	worker_kill(receiver);
	SERVE(channel, BLOCKED(0, step_send(channel, 40)));
}

TEST(death_reaches_a_sender_that_is_stopped)
{
	channel = new_channel();
	receiver = worker_process(0);
	sender = worker_process(0);
	BLOCK(sender, step_send(channel, 0));
	RUN(receiver, step_receive(channel));
	stop_worker(sender);
	worker_kill(receiver);
	continue_worker(sender);
	CHECK_EQ(FINISH(sender), -EPIPE);
	CHECK(is_empty(channel));
}

TEST(death_of_only_the_receiving_thread_leaves_the_request_answerable)
{
	uint64_t entry_id;

	channel = new_channel();
	sender = BLOCKED(0, step_send(channel, 40));
	receiver = AFTER(0, step_receive(channel));
	entry_id = receiver->request.entry_id;
	worker_end(receiver);
	check_can_still_be_answered(entry_id);
}

static int64_t receive_in_a_passing_thread(void *unused)
{
	(void)unused;
	worker_end(AFTER(0, step_receive(channel)));
	return 0;
}

TEST(death_of_the_process_counts_after_the_receiving_thread_has_gone)
{
	channel = new_channel();
	receiver = worker_process(0);
	sender = BLOCKED(0, step_send(channel, 40));
	RUN(receiver, step_call(receive_in_a_passing_thread, NULL));
	CHECK_BLOCKED(sender);
	worker_end(receiver);
	CHECK_EQ(FINISH(sender), -EPIPE);
}

static int64_t exit_leaving_another_thread(void *unused)
{
	(void)unused;
	worker_thread(0);
	return syscall(SYS_exit, 0);
}

TEST(death_of_the_main_thread_is_not_that_of_the_process)
{
	put_request_in_hand();
	START(receiver, step_call(exit_leaving_another_thread, NULL));
	EVENTUALLY_EQ(state_of(receiver->tid), 'Z');
	CHECK_BLOCKED(sender);
	MUST_SYS(kill(receiver->tid, SIGKILL));
	CHECK_EQ(FINISH(sender), -EPIPE);
}

static void do_nothing(void)
{
}

static int64_t close_copies(void *unused)
{
	(void)unused;
	IN_CHILD(do_nothing);
	return or_errno(close(dup(channel)));
}

TEST(death_is_not_a_childs_exit_or_the_close_of_a_duplicate)
{
	put_request_in_hand();
	IN_CHILD(do_nothing);
	RUN(receiver, step_call(close_copies, NULL));
	CHECK_PRIO(receiver, 40);
	check_can_still_be_answered(receiver->request.entry_id);
}

static int64_t close_channel(void *unused)
{
	(void)unused;
	return or_errno(close(channel));
}

TEST(death_counts_after_the_receiver_has_closed_the_channel)
{
	put_request_in_hand();
	RUN(receiver, step_call(close_channel, NULL));
	worker_end(receiver);
	CHECK_EQ(FINISH(sender), -EPIPE);
}

static int64_t exec_true(void *unused)
{
	(void)unused;
	return or_errno(execl("/bin/true", "true", NULL));
}

TEST(death_counts_after_an_exec)
{
	put_request_in_hand();
	START(receiver, step_call(exec_true, NULL));
	CHECK_EQ(exit_status_of(receiver->tid), 0);
	CHECK_EQ(FINISH(sender), -EPIPE);
}

TEST(death_counts_when_the_fd_table_lives_on)
{
	pid_t child;

	channel = new_channel();
	sender = BLOCKED(0, step_send(channel, 0));
	child = MUST_SYS(syscall(SYS_clone, CLONE_FILES | SIGCHLD, 0, 0, 0, 0));
	if (!child)
		_exit(is_empty(channel));
	CHECK_EQ(exit_status_of(child), 0);
	CHECK_EQ(FINISH(sender), -EPIPE);
}
