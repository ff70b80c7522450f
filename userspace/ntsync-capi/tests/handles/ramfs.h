/* SPDX-License-Identifier: MIT OR Apache-2.0 */

#ifndef RAMFS_H
#define RAMFS_H

#include <fcntl.h>
#include <sys/mount.h>
#include <unistd.h>

/*
 * A new file that io_uring reads and writes in a worker thread, or -1. It stands in for a file on a
 * disk, which the guest lacks. Its file system is mounted nowhere, and goes when it is closed.
 */
static inline int new_ramfs_file(void)
{
	int context = fsopen("ramfs", 0), folder, file;

	fsconfig(context, FSCONFIG_CMD_CREATE, NULL, NULL, 0);
	folder = fsmount(context, 0, 0);
	file = openat(folder, "file", O_RDWR | O_CREAT, 0600);
	close(folder);
	close(context);
	return file;
}

#endif
