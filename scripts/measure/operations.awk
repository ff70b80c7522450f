# SPDX-License-Identifier: GPL-2.0
# The table of instructions per operation. Reads the file `targets`, and the figures.

/^[a-z]/ && FILENAME ~ /targets$/ {
	operations[++operation_count] = $1
	recorded[$1] = $2 + 0
	target[$1] = $3 + 0
	limit[$1] = (NF > 3 ? $4 : $3) + 0
}

# The one figure that is a worst case, and not a cost.
function is_delay(name) {
	return name == "bystander_delay"
}

# Targets hold for the kernel they were set on. On any kernel, ours must cost less than mainline's.
function judge(name,    ours) {
	if (!has("ours", name))
		return verdict(0, name " was not measured")
	ours = figure["ours", name]
	if (has("mainline", name) && !is_delay(name) && ours >= figure["mainline", name])
		return verdict(0, name " costs " ours ", and mainline's " figure["mainline", name])
	if (!targets_apply)
		return ""
	if (ours > target[name] && ours <= limit[name])
		return "over"
	return verdict(ours <= limit[name], name " costs " ours ", above " limit[name])
}

function cheaper_c_driver(name) {
	if (has("mainline", name) && figure["mainline", name] < recorded[name])
		return figure["mainline", name]
	return recorded[name]
}

# `base` is a driver of this run, or "" for the cheaper of mainline's and NSPA's.
function print_geometric_mean(base, title,    i, name, cost, count, logs) {
	for (i = 1; i <= operation_count; i++) {
		name = operations[i]
		cost = base == "" ? cheaper_c_driver(name) : shown(base, name)
		if (is_delay(name) || cost == DASH || !has("ours", name))
			continue
		logs += log(figure["ours", name] / cost)
		count++
	}
	if (count)
		printf "- Ours against %s, geometric mean of %d operations: %.2f\n", title, count, exp(logs / count)
}

END {
	targets_apply = guest["kernel"] ~ /^6\.19\./

	cell("instructions")
	driver_headings()
	ratio_headings()
	if (targets_apply) {
		cell("NSPA, recorded")
		cell("target")
	}
	end_row()
	for (op = 1; op <= operation_count; op++) {
		name = operations[op]
		cell(name)
		driver_cells(name)
		ratio_cells(name)
		if (targets_apply) {
			cell(recorded[name])
			cell(target[name])
		}
		cell(judge(name))
		end_row()
	}
	print_table(1)

	print ""
	for (d = 1; d <= driver_count; d++)
		if (drivers[d] != "ours")
			print_geometric_mean(drivers[d], drivers[d])
	if (targets_apply)
		print_geometric_mean("", "the cheaper of mainline and NSPA")
	print "- An ioctl that does nothing: " shown("ours", "empty_ioctl")
	finish()
}
