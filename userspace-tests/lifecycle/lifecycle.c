// SPDX-License-Identifier: GPL-2.0
/* Loading and unloading. Each case starts and ends with our module loaded. */
#include <string.h>
#include <sys/klog.h>
#include <sys/syscall.h>

#include "scene.h"

#define OURS "ntsync_rs"
#define MAINLINE "ntsync"
#define SYSLOG_READ_AND_CLEAR 4

#define load(name) load_file("/modules/" name ".ko")

static int load_file(const char *path)
{
	int file = MUST_SYS(open(path, O_RDONLY));
	int result = or_errno(syscall(SYS_finit_module, file, "", 0));

	close(file);
	return result;
}

static int unload(const char *name)
{
	return or_errno(syscall(SYS_delete_module, name, O_NONBLOCK));
}

static void check_unloads(void)
{
	EVENTUALLY_EQ(unload(OURS), 0);
	CHECK_EQ(nt_open(), -ENOENT);
	CHECK(access("/sys/module/" OURS, F_OK));
}

static void check_loads_and_works(void)
{
	int mutex;
	struct worker *owner, *waiter;

	CHECK_EQ(load(OURS), 0);
	device = MUST(nt_open());
	mutex = new_mutex();
	owner = HOLDING(0, mutex);
	waiter = BLOCKED(60, step_wait(mutex));
	CHECK_PRIO(owner, 60);
	RUN(owner, step_unlock(mutex));
	CHECK_EQ(FINISH(waiter), 0);
	MUST_SYS(close(mutex));
}

static void check_pinned_only_by(int fd)
{
	CHECK_EQ(unload(OURS), -EWOULDBLOCK);
	MUST_SYS(close(fd));
	check_unloads();
	check_loads_and_works();
}

TEST(module_is_pinned_by_a_device_fd)
{
	check_pinned_only_by(device);
}

static void check_pinned_by_object(int object)
{
	MUST_SYS(close(device));
	check_pinned_only_by(object);
}

TEST(module_is_pinned_by_an_object_fd_alone)
{
	check_pinned_by_object(new_sem(0));
	check_pinned_by_object(new_mutex());
	check_pinned_by_object(new_auto_event());
	check_pinned_by_object(new_channel());
}

TEST(module_is_pinned_by_a_wait_whose_fds_are_all_closed)
{
	int sem = new_sem(0);
	struct worker *waiter = BLOCKED(0, step_wait(sem));

	MUST_SYS(close(sem));
	MUST_SYS(close(device));
	CHECK_EQ(unload(OURS), -EWOULDBLOCK);
	CHECK_EQ(interrupt(waiter), -EINTR);
	check_unloads();
	check_loads_and_works();
}

TEST(module_leaves_no_boost_behind_and_no_hook_in_the_threads_it_knew)
{
	int event = new_auto_event(), mutex = new_mutex(), channel = new_channel();
	struct worker *worker = HOLDING(0, mutex), *sender = BLOCKED(0, step_send(channel, 20));

	RUN(worker, step_receive(channel));
	RUN(worker, step_reply(channel));
	CHECK_EQ(FINISH(sender), 0);
	MUST(nt_set_pi(event, 60));
	RUN(worker, step_wait(event));
	MUST_SYS(close_range(device, channel, 0));
	check_unloads();
	CHECK_PRIO(worker, 0);
	worker_end(worker);
	worker_end(sender);
	check_loads_and_works();
}

/* scripts/vm fails the run if the kernel finds a slab cache still in use. */
TEST(module_unloads_cleanly_after_many_objects)
{
	for (int i = 0; i < 500; i++)
		MUST(nt_create_sem(device, 0, 1));
	MUST_SYS(close_range(device, ~0u, 0));
	check_unloads();
	check_loads_and_works();
}

static const char *new_kernel_log(void)
{
	static char text[64 * 1024];

	text[MUST_SYS(klogctl(SYSLOG_READ_AND_CLEAR, text, sizeof(text) - 1))] = '\0';
	return text;
}

TEST(module_says_what_to_do_when_mainline_has_the_node)
{
	const char *log;

	MUST_SYS(close(device));
	check_unloads();
	CHECK_EQ(load(MAINLINE), 0);
	new_kernel_log();
	CHECK(load(OURS) < 0);
	log = new_kernel_log();
	if (!strstr(log, "rmmod ntsync"))
		FAIL("the log gives no advice:\n%s", log);

	device = MUST(nt_open());
	CHECK_EQ(nt_create_channel(device, 1), -ENOTTY);
	MUST_SYS(close(device));
	CHECK_EQ(unload(MAINLINE), 0);
	check_loads_and_works();
}
