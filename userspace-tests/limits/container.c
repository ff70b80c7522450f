// SPDX-License-Identifier: GPL-2.0
/* An ordinary user's sandbox: user, mount, PID and time namespaces, with the node bound in. */
#include <sys/mount.h>

#include "namespaces.h"
#include "scene.h"

#define TOKEN 0x5a5a
#define HOUR_MS (3600 * 1000)

static void (*contained)(void);
static int mutex, channel;

/* Replaces /dev with an empty folder that has only our node, as Flatpak does. */
static void bind_the_node(void)
{
	MUST_SYS(unshare(CLONE_NEWNS));
	MUST_SYS(mount("sandbox", "/tmp", "tmpfs", 0, NULL));
	MUST_SYS(close(MUST_SYS(creat("/tmp/ntsync", 0600))));
	MUST_SYS(mount(NT_PATH, "/tmp/ntsync", NULL, MS_BIND, NULL));
	MUST_SYS(mount("/tmp", "/dev", NULL, MS_BIND | MS_REC, NULL));
	CHECK(access("/dev/null", F_OK));
}

static int64_t run_contained(void *unused)
{
	become_root_of_a_user_namespace(unused);
	bind_the_node();
	shift_clock_of_children(HOUR_MS);
	in_pid_namespace(contained);
	return 0;
}

static struct worker *start_container(void (*body)(void))
{
	struct worker *launcher;

	contained = body;
	launcher = worker_process(0);
	START(launcher, step_call(run_contained, NULL));
	return launcher;
}

static void use_a_device_of_its_own(void)
{
	struct worker *worker = worker_thread(0);
	struct ntsync_channel_recv2_args request;
	uint64_t started = now_ns();
	int event;

	device = MUST(nt_open());
	event = new_auto_event();
	channel = new_channel();
	CHECK_EQ(perform(with_timeout(step_wait(event), 10 * MSEC)), -ETIMEDOUT);
	CHECK(now_ns() >= started + 10 * MSEC);

	MUST(nt_set_pi(event, 99));
	RUN(worker, step_wait(event));
	CHECK_PRIO(worker, 0);

	MUST(nt_register(channel, worker->tid, TOKEN));
	BLOCK(worker, step_send(channel, 99));
	request = TAKE_REQUEST(channel);
	CHECK_EQ(request.sender_tid, worker->tid);
	CHECK_EQ(request.thread_token, TOKEN);
	CHECK_EQ(request.prio, 0);
	CHECK_EQ(prio_of(0), 0);
}

TEST(container_works_and_its_root_gains_no_priority)
{
	CHECK_EQ(FINISH(start_container(use_a_device_of_its_own)), 0);
}

static void call_the_host_while_holding_a_mutex(void)
{
	CHECK_EQ(try_take(mutex), 0);
	CHECK_EQ(nt_send(channel, 99, 0), 0);
	CHECK_EQ(prio_of(0), 60);
	CHECK_EQ(nt_unlock(mutex, MY_ID), 1);
	CHECK_EQ(prio_of(0), 0);
}

TEST(container_shares_objects_and_boosts_with_the_host)
{
	struct worker *launcher, *server, *lender;

	mutex = new_mutex();
	channel = new_channel();
	MUST(nt_register(channel, 1, TOKEN));
	launcher = start_container(call_the_host_while_holding_a_mutex);
	server = AFTER(0, step_receive(channel));
	CHECK_EQ(server->request.sender_tid, 1);
	CHECK_EQ(server->request.thread_token, TOKEN);
	CHECK_PRIO(server, 0);

	lender = BLOCKED(60, step_wait(mutex));
	EVENTUALLY_EQ(prio_of(server->tid), 60);
	CHECK_EQ(prio_of(1), 0);
	RUN(server, step_reply(channel));
	CHECK_EQ(FINISH(lender), 0);
	CHECK_EQ(FINISH(launcher), 0);
}
