# SPDX-License-Identifier: GPL-2.0
# The table of latencies.

BEGIN {
	# In nanoseconds. A thread of the load that ran even once would take a tick, 1 ms, or more.
	bound["mutex"] = bound["event"] = bound["channel"] = 50000
	bound["chain"] = 250000
}

function latency_row(path, span, driver,    name, worst) {
	name = path "." span
	worst = shown(driver, name ".worst")
	cell(title[path])
	cell(title[span])
	cell(driver)
	cell(duration(shown(driver, name ".median")))
	cell(duration(shown(driver, name ".p99")))
	cell(duration(worst))
	if (driver == "ours" && span == "wait") {
		cell(duration(bound[path]))
		cell(verdict(worst != DASH && worst <= bound[path],
			"the worst wait through the " title[path] " is " duration(worst)))
	}
	end_row()
}

END {
	heading_count = split("through,time of,driver,median,99%,worst,bound", headings, ",")
	for (h = 1; h <= heading_count; h++)
		cell(headings[h])
	end_row()
	for (p = 1; p <= path_count; p++)
		for (s = 1; s <= span_count; s++)
			for (d = 1; d <= driver_count; d++)
				latency_row(paths[p], spans[s], drivers[d])
	print_table(3)
	finish()
}
