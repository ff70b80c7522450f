# SPDX-License-Identifier: GPL-2.0
# The table of kernel memory.

BEGIN {
	# Slabs are counted whole, so equal objects can differ by a byte or two.
	RESOLUTION = 2
}

END {
	cell("kernel memory")
	driver_headings()
	ratio_headings()
	cell("no more than mainline")
	end_row()
	cell("bytes per event")
	driver_cells("event")
	ratio_cells("event")
	excess = figure["ours", "event"] - figure["mainline", "event"]
	cell(verdict(excess <= RESOLUTION, "an event takes " excess " bytes more than mainline's"))
	end_row()
	print_table(1)
	finish()
}
