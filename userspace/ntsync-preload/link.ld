/* SPDX-License-Identifier: MIT OR Apache-2.0 */
/* Lays the library out so that a start faults in few pages. A name that matches nothing costs only speed. */

/*
 * The fault on the file's header maps its first 64 KiB. So the code that a start runs goes there, and then the constants.
 * A child of Wine's calls `close` before it runs another program, so that is next to the table of jumps to libc.
 */
SECTIONS {
	.text.start : {
		*(.text*ntsync_preload*workers5close*)
		*(.text*ntsync_preload*startup* .text*ntsync_preload*status* .text*ntsync_preload*windows*)
		*(.text*ntsync_preload*unix* .text*ntsync_preload*threads5start* .text*Thread*adopt_current*)
		*(.text*check_not_inlined* .text*section5enter* .text*section5leave* .text*workers5ioctl*)
		*(.text*mmcss*notified* .text*ThreadFacts*of_handle* .text*priority6settle* .text*Wishes*wanted*)
		*(.text*ntsync_client*settings* .text*ntsync_client*fork*register* .text*ExportTable*parse*)
		*(.text*4Once*call* .text*OnceLock*initialize* .text*ARGV_INIT* .text*getenv* .text*var_os*)
		*(.text*3fmt5write* .text*9Formatter3pad* .text*Formatter*pad_integral* .text*String*write_str*)
		*(.text*from_utf8_lossy* .text*Utf8Chunks*next* .text*trim_matches* .text*3imph*Display*)
		*(.text*RF*Display* .text*fmtRe*Display* .text*Arguments*Display*)
		*(.text.ntsync_left_out)
	}
	.rodata.start : {
		*(.rodata.str* .rodata.cst* .rodata*ntsync* .rodata*4Once* .rodata*4core3fmt* .rodata..L*)
	}
} INSERT AFTER .plt.got;

/* A start copies each page that it writes. So what it leaves alone has pages of its own. */
SECTIONS {
	. = ALIGN(CONSTANT(COMMONPAGESIZE));
	.data.seldom : {
		*(.data.*MAPPINGS_CACHE* .bss.*FAILED_TRIALS* .bss.*SLEEPERS*)
		. = ALIGN(CONSTANT(COMMONPAGESIZE));
	}
} INSERT BEFORE .tdata;

/*
 * All that follows fits in one page, so the zeroes at its end need no third mapping. The dynamic linker writes them before it
 * reads the page, which saves a fault.
 */
SECTIONS {
	. = ALIGN(CONSTANT(COMMONPAGESIZE));
} INSERT BEFORE .dynamic;
