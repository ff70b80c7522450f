# SPDX-License-Identifier: GPL-2.0
# Draws the latency distributions as SVG: a panel for each path and span, both axes logarithmic.

BEGIN {
	WIDTH = 920
	PANEL_WIDTH = 370
	PANEL_HEIGHT = 105
	LEFT = 70
	TOP = 104
	COLUMN_STEP = PANEL_WIDTH + 70
	ROW_STEP = PANEL_HEIGHT + 58
	# The time axis starts at 1 µs, and the other ends at a round in a thousand.
	FIRST_TIME = 1000
	time_marks = split("1 µs,10 µs,100 µs,1 ms,10 ms,100 ms", time_label, ",")
	share_marks = split("100%,10%,1%,0.1%", share_label, ",")

	INK = "#1f2328"
	FAINT_INK = "#59636e"
	colour["ours"] = "#0072b2"
	colour["mainline"] = "#d55e00"
	colour["peer"] = "#009e73"
	# Where two curves coincide, both still show.
	dashes["ours"] = "none"
	dashes["mainline"] = "6 3"
	dashes["peer"] = "2 2"
}

function log10(value) {
	return log(value) / log(10)
}

function x_of(ns) {
	return log10(ns / FIRST_TIME) / (time_marks - 1) * PANEL_WIDTH
}

function y_of(share) {
	return -log10(share) / (share_marks - 1) * PANEL_HEIGHT
}

function label(x, y, anchor, fill, text, style) {
	printf "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\" fill=\"%s\"%s>%s</text>\n",
		x, y, anchor, fill, style, text
}

function grid_line(x1, y1, x2, y2) {
	printf "<path d=\"M%.1f %.1fL%.1f %.1f\" stroke=\"#d8dee4\"/>\n", x1, y1, x2, y2
}

function stroke(driver, points) {
	printf "<polyline points=\"%s\" fill=\"none\" stroke=\"%s\" stroke-width=\"2\" stroke-dasharray=\"%s\"/>\n",
		points, colour[driver], dashes[driver]
}

function draw_grid(    i, at) {
	for (i = 1; i <= time_marks; i++) {
		at = (i - 1) / (time_marks - 1) * PANEL_WIDTH
		grid_line(at, 0, at, PANEL_HEIGHT)
		label(at, PANEL_HEIGHT + 17, "middle", FAINT_INK, time_label[i])
	}
	for (i = 1; i <= share_marks; i++) {
		at = (i - 1) / (share_marks - 1) * PANEL_HEIGHT
		grid_line(0, at, PANEL_WIDTH, at)
		label(-6, at + 4, "end", FAINT_INK, share_label[i])
	}
}

# The curve ends in a dot at the worst round. Each driver's note has a line of its own.
function draw_curve(driver, name, line,    rounds, n, points, x, y) {
	if (!has(driver, name ".worst"))
		return label(PANEL_WIDTH - 4, 14 * line, "end", colour[driver], "not available on " driver)
	rounds = figure[driver, "rounds"]
	for (n = rounds; n > 0; n--) {
		if (!has(driver, name ".slowest." n))
			continue
		x = x_of(figure[driver, name ".slowest." n])
		y = y_of(n / rounds)
		points = points sprintf("%.1f,%.1f ", x, y)
	}
	stroke(driver, points)
	printf "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"3\" fill=\"%s\"/>\n", x, y, colour[driver]
}

function draw_panel(p, s,    d) {
	printf "<g transform=\"translate(%d %d)\">\n", LEFT + (s - 1) * COLUMN_STEP, TOP + (p - 1) * ROW_STEP
	label(0, -10, "start", INK, title[paths[p]] ": " title[spans[s]], " font-size=\"13\" font-weight=\"bold\"")
	draw_grid()
	for (d = driver_count; d > 0; d--)
		draw_curve(drivers[d], paths[p] "." spans[s], d)
	print "</g>"
}

function draw_heading(    d, x) {
	label(LEFT, 26, "start", INK, "Latency of a FIFO 80 thread under load", " font-size=\"17\" font-weight=\"bold\"")
	label(LEFT, 46, "start", FAINT_INK, "Share of " figure["ours", "rounds"] " rounds that took at least this long; " \
		"a dot is the worst. Further left is better.")
	label(LEFT, 62, "start", FAINT_INK, "Emulated time: one instruction is one nanosecond.")
	for (d = 1; d <= driver_count; d++) {
		x = WIDTH - 20 - 105 * (driver_count - d + 1)
		stroke(drivers[d], x ",22 " (x + 24) ",22")
		label(x + 30, 26, "start", INK, drivers[d], " font-size=\"13\"")
	}
}

END {
	height = TOP + path_count * ROW_STEP - 24
	printf "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" viewBox=\"0 0 %d %d\"",
		WIDTH, height, WIDTH, height
	print " font-family=\"sans-serif\" font-size=\"11\">"
	print "<rect width=\"100%\" height=\"100%\" fill=\"white\"/>"
	draw_heading()
	for (p = 1; p <= path_count; p++)
		for (s = 1; s <= span_count; s++)
			draw_panel(p, s)
	print "</svg>"
	finish()
}
