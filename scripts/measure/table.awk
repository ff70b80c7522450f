# SPDX-License-Identifier: GPL-2.0
# Tables that read well in a terminal and are Markdown too: cell()s, end_row()s, print_table().

BEGIN {
	DASH = "–"
}

function cell(text) {
	cells[row_count + 1, ++column] = text
	if (width_of(text) > widths[column])
		widths[column] = width_of(text)
}

function end_row() {
	if (column > column_count)
		column_count = column
	row_count++
	column = 0
}

# The first `labels` columns are set to the left, the others to the right.
function print_table(labels,    row, i, text, gap) {
	for (row = 1; row <= row_count; row++) {
		for (i = 1; i <= column_count; i++) {
			text = cells[row, i]
			gap = repeat(" ", widths[i] - width_of(text))
			printf "| %s ", (i <= labels ? text gap : gap text)
		}
		print "|"
		if (row == 1)
			print_rule(labels)
	}
	split("", cells)
	split("", widths)
	row_count = column_count = 0
}

function print_rule(labels,    i) {
	for (i = 1; i <= column_count; i++)
		printf "|%s%s", repeat("-", widths[i] + 1), (i <= labels ? "-" : ":")
	print "|"
}

# In characters: the continuation bytes of UTF-8 take no room.
function width_of(text) {
	gsub(/[\200-\277]/, "", text)
	return length(text)
}

function repeat(text, count,    result) {
	while (count-- > 0)
		result = result text
	return result
}

function in_words(name) {
	gsub(/_/, " ", name)
	return name
}

# A figure of a driver, or a dash if it has none.
function shown(driver, name) {
	return has(driver, name) ? figure[driver, name] : DASH
}

function ratio(value, base) {
	return value == DASH || base == DASH || !base ? DASH : sprintf("%.2f", value / base)
}

# The headings, and then the cells, that set ours against each other driver.
function ratio_headings(    i) {
	for (i = 1; i <= driver_count; i++)
		if (drivers[i] != "ours")
			cell("ours / " drivers[i])
}

function ratio_cells(name,    i) {
	for (i = 1; i <= driver_count; i++)
		if (drivers[i] != "ours")
			cell(ratio(shown("ours", name), shown(drivers[i], name)))
}

function driver_headings(    i) {
	for (i = 1; i <= driver_count; i++)
		cell(drivers[i])
}

function driver_cells(name,    i) {
	for (i = 1; i <= driver_count; i++)
		cell(shown(drivers[i], name))
}

function duration(ns) {
	if (ns == DASH)
		return DASH
	if (ns >= 1000000)
		return sprintf("%.1f ms", ns / 1000000)
	return sprintf(ns < 100000 ? "%.1f µs" : "%.0f µs", ns / 1000)
}
