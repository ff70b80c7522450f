# SPDX-License-Identifier: GPL-2.0
# The table of throughput. Wall time follows the host's load, so there is no bound.

function sort_samples(driver, name, sorted,    i, j) {
	for (i = 1; i <= samples[driver, name]; i++) {
		for (j = i; j > 1 && sorted[j - 1] > sample[driver, name, i]; j--)
			sorted[j] = sorted[j - 1]
		sorted[j] = sample[driver, name, i]
	}
	return samples[driver, name]
}

function thousands(value) {
	return sprintf(value < 10000 ? "%.1f" : "%.0f", value / 1000)
}

# Also makes the median the driver's figure, for the ratios.
function median_cell(driver, name,    sorted, count) {
	count = sort_samples(driver, name, sorted)
	if (!count)
		return cell(DASH)
	figure[driver, name] = sorted[int((count + 1) / 2)]
	cell(thousands(figure[driver, name]) " (" thousands(sorted[1]) "–" thousands(sorted[count]) ")")
}

END {
	cell("1000 waits a second")
	driver_headings()
	ratio_headings()
	end_row()
	for (n = 1; n <= name_count; n++) {
		cell(in_words(names[n]))
		for (d = 1; d <= driver_count; d++)
			median_cell(drivers[d], names[n])
		ratio_cells(names[n])
		end_row()
	}
	print_table(1)
	print "\n- Medians of " samples["ours", names[1]] " runs, with the lowest and the highest. More is better."
	finish()
}
