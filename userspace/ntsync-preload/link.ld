/* SPDX-License-Identifier: MIT OR Apache-2.0 */
/* Half of the library prints the backtrace of a panic. With that out of the way, a start faults in fewer pages. */
SECTIONS {
	.text.backtrace : {
		*(.text*addr2line* .text*backtrace* .text*gimli* .text*miniz_oxide* .text*rustc_demangle* .text*slice*sort*)
	}
} INSERT AFTER .gcc_except_table;

/* A start copies each page that it writes. So the data begins with a page, and what it leaves alone goes last. */
SECTIONS {
	. = ALIGN(CONSTANT(COMMONPAGESIZE));
} INSERT BEFORE .tdata;
SECTIONS {
	.data.seldom : {
		*(.data.*MAPPINGS_CACHE* .bss.*FAILED_TRIALS* .bss.*KNOWN* .bss.*SLEEPERS*)
	}
} INSERT AFTER .data1;

/* With its zeroes in the file, the library needs no third mapping. */
SECTIONS {
	.data.zero : {
		QUAD(0)
		*(.bss .bss.*)
	}
} INSERT AFTER .data;
