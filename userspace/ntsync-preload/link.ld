/* SPDX-License-Identifier: MIT OR Apache-2.0 */
/* Half of the library prints the backtrace of a panic. With that out of the way, a start faults in fewer pages. */
SECTIONS {
	.text.backtrace : {
		*(.text*addr2line* .text*backtrace* .text*gimli* .text*miniz_oxide* .text*rustc_demangle* .text*slice*sort*)
	}
} INSERT AFTER .gcc_except_table;
