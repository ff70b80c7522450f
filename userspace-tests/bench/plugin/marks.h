/* SPDX-License-Identifier: GPL-2.0 */
/* How a guest program talks to the plugin: by a NOP whose unused operand is one of these marks. */
#ifndef MARKS_H
#define MARKS_H

enum mark {
	MARK_BEGIN = 0x4e545300,
	MARK_END,
	/* The repetitions of one operation are over. */
	MARK_REPORT,
};

#endif
