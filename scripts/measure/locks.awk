# SPDX-License-Identifier: GPL-2.0
# The tables of the real-time locks, from the lines "cost|wait|control VALUE BASE NAME...".

BEGIN {
	WAIT_BOUND = 1.05
}

{
	kind[NR] = $1
	value[NR] = $2 + 0
	base[NR] = $3 + 0
	seen[$1]++
	sub(/^[^ ]+ [^ ]+ [^ ]+ /, "")
	lock[NR] = $0
}

function headings(list,    words, i, count) {
	count = split(list, words, "|")
	for (i = 1; i <= count; i++)
		cell(words[i])
	end_row()
}

function cost_table(    i) {
	headings("uncontended lock and unlock|instructions|glibc's PI mutex|ratio|no more")
	for (i = 1; i <= NR; i++) {
		if (kind[i] != "cost")
			continue
		cell(lock[i])
		cell(value[i])
		cell(base[i])
		cell(ratio(value[i], base[i]))
		cell(verdict(value[i] <= base[i], lock[i] " costs more than glibc's mutex"))
		end_row()
	}
	print_table(1)
}

function wait_table(    i, holds) {
	headings("real-time waiter under load|worst wait|holder's work|ratio|within 5%")
	for (i = 1; i <= NR; i++) {
		if (kind[i] == "cost")
			continue
		holds = value[i] <= WAIT_BOUND * base[i]
		cell(lock[i])
		cell(duration(value[i]))
		cell(duration(base[i]))
		cell(sprintf("%.3f", value[i] / base[i]))
		cell(kind[i] == "wait" ? verdict(holds, "the wait for a " lock[i] " is too long") : DASH)
		end_row()
		if (kind[i] == "control" && holds)
			complain("the load does not delay a holder that has no loan")
	}
	print_table(1)
}

END {
	cost_table()
	print ""
	wait_table()
	if (!seen["cost"] || !seen["wait"] || !seen["control"])
		complain("some figures are missing")
	fflush()
	printf "%s", complaints > "/dev/stderr"
	exit complaints != ""
}
