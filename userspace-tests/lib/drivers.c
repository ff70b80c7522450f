// SPDX-License-Identifier: GPL-2.0
#include "drivers.h"

#include <fcntl.h>
#include <string.h>
#include <sys/syscall.h>

#include "clock.h"
#include "process.h"

void unload_driver(void)
{
	char name[64];

	CHECK(read_file("/proc/modules", name, sizeof(name)) > 0);
	name[strcspn(name, " ")] = '\0';
	/* A file is released a moment after its last user has died. */
	EVENTUALLY_EQ(or_errno(syscall(SYS_delete_module, name, O_NONBLOCK)), 0);
}

void switch_driver(const char *path)
{
	int module = MUST_SYS(open(path, O_RDONLY | O_CLOEXEC));

	unload_driver();
	MUST_SYS(syscall(SYS_finit_module, module, "", 0));
	close(module);
}
