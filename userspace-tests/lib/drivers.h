/* SPDX-License-Identifier: GPL-2.0 */
/* Changing the module behind /dev/ntsync. Failure ends the process. */
#ifndef DRIVERS_H
#define DRIVERS_H

#define MAINLINE_DRIVER "/modules/ntsync.ko"
/* The one that scripts/vm --driver names. */
#define TESTED_DRIVER "/modules/driver.ko"

void unload_driver(void);
void switch_driver(const char *path);

#endif
