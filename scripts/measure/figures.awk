# SPDX-License-Identifier: GPL-2.0
# Reads the lines "figure DRIVER NAME VALUE" of a run, and judges them.
#
#   drivers[1..driver_count], names[1..name_count]   in order of appearance
#   figure[DRIVER, NAME]                             the last value
#   sample[DRIVER, NAME, 1..samples[DRIVER, NAME]]   every value

$1 == "figure" && $2 == "guest" {
	guest[$3] = $4
	next
}

$1 == "figure" {
	if (!known_driver[$2]++)
		drivers[++driver_count] = $2
	if (!known_name[$3]++)
		names[++name_count] = $3
	figure[$2, $3] = $4 + 0
	sample[$2, $3, ++samples[$2, $3]] = $4 + 0
	next
}

function has(driver, name) {
	return (driver, name) in figure
}

function complain(message) {
	complaints = complaints "missed: " message "\n"
}

# The word for a table's last column. A missed bound also fails the run, at finish().
function verdict(holds, message) {
	if (!holds)
		complain(message)
	return holds ? "met" : "MISSED"
}

function finish() {
	if (!known_driver["ours"])
		complain("there are no figures of our driver")
	fflush()
	printf "%s", complaints > "/dev/stderr"
	exit complaints != ""
}
