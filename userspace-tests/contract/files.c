// SPDX-License-Identifier: GPL-2.0
/* The device node, and devices and objects as files. */
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "objects.h"

TEST(file_node_is_open_to_everyone)
{
	static const int modes[] = { O_RDONLY, O_WRONLY, O_RDWR };
	struct stat node;

	MUST_SYS(stat(NT_PATH, &node));
	CHECK_EQ(node.st_mode, S_IFCHR | 0666);
	become_user(0);
	for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
		device = MUST_SYS(open(NT_PATH, modes[i]));
		CHECK_EQ(try_take(new_sem(1)), 0);
	}
}

static void check_object_file(int object)
{
	char path[32], name[32] = "";

	CHECK_EQ(fcntl(object, F_GETFD), FD_CLOEXEC);
	CHECK_EQ(fcntl(object, F_GETFL) & O_ACCMODE, O_RDWR);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", object);
	MUST_SYS(readlink(path, name, sizeof(name) - 1));
	if (strcmp(name, "anon_inode:ntsync"))
		FAIL("an object shows as '%s'", name);
}

TEST(file_objects_are_named_and_close_on_exec)
{
	check_object_file(new_sem(0));
	check_object_file(new_mutex());
	check_object_file(new_auto_event());
	check_object_file(new_channel());
}

TEST(file_carries_no_data)
{
	int files[] = { MUST_SYS(open(NT_PATH, O_RDWR)), new_sem(1) };
	char byte = 0;

	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		CHECK_EQ(or_errno(read(files[i], &byte, 1)), -EINVAL);
		CHECK_EQ(or_errno(write(files[i], &byte, 1)), -EINVAL);
		CHECK_EQ(or_errno(lseek(files[i], 0, SEEK_SET)), -ESPIPE);
	}
}

TEST(file_object_may_be_fd_zero)
{
	MUST_SYS(close(0));
	CHECK_EQ(new_sem(WAIT_KINDS), 0);
	for_each_wait_kind(kind)
		CHECK_EQ(perform(as_poll(step_wait_as(kind, 0))), 0);
	CHECK_EQ(nt_sem_count(0), 0);
}

TEST(file_each_open_is_an_instance_of_its_own)
{
	int sem = new_sem(1), other = MUST(nt_open());
	int foreign_alert = MUST(nt_create_event(other, true, true));

	for_any_and_all(kind) {
		CHECK_EQ(perform(on_device(step_wait_as(kind, sem), other)), -EINVAL);
		CHECK_EQ(perform(with_alert(step_wait_as(kind, sem), foreign_alert)), -EINVAL);
	}
	CHECK_EQ(perform(on_device(step_wait(sem), dup(device))), 0);
}

TEST(file_objects_outlive_the_device_fd)
{
	int sem = new_sem(0), channel = new_channel();
	struct worker *waiter = BLOCKED(0, step_wait_all(sem));

	MUST_SYS(close(device));
	CHECK_EQ(nt_release(sem, 3), 0);
	CHECK_EQ(FINISH(waiter), 0);
	CHECK_EQ(nt_sem_count(sem), 2);
	BLOCK(waiter, step_send(channel, 0));
	SERVE(channel, waiter);
}

static void check_closed_in_mid_wait(enum wait_kind wait, const struct object_kind *kind)
{
	int object = kind->create(), copy = MUST_SYS(dup(object));
	struct worker *waiter = BLOCKED(0, step_wait_as(wait, object));

	MUST_SYS(close(object));
	CHECK_EQ(new_sem(1), object);
	CHECK_BLOCKED(waiter);
	kind->offer(copy);
	CHECK_EQ(FINISH(waiter), 0);
	CHECK_EQ(nt_sem_count(object), 1);
}

TEST(file_wait_follows_the_object_and_not_its_number)
{
	for_each_wait_and_object(check_closed_in_mid_wait);
}

static void check_last_close(enum wait_kind wait, const struct object_kind *kind)
{
	int object = kind->create();
	struct worker *waiter = BLOCKED(20, with_wall_deadline(step_wait_as(wait, object)));

	MUST_SYS(close(object));
	CHECK_BLOCKED(waiter);
	CHECK_EQ(time_out(waiter), -ETIMEDOUT);
}

TEST(file_last_close_leaves_a_wait_waiting)
{
	for_each_wait_and_object(check_last_close);
}

TEST(file_objects_are_shared_with_a_child)
{
	int sem = new_sem(0);
	struct worker *child = worker_process(0);

	BLOCK(child, step_wait(sem));
	CHECK_EQ(nt_release(sem, 2), 0);
	CHECK_EQ(FINISH(child), 0);
	worker_end(child);
	CHECK_EQ(nt_sem_count(sem), 1);
}
