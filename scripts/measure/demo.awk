# SPDX-License-Identifier: GPL-2.0
# Tells the story of `make run`.

function story_row(title, name, format,    d, value) {
	cell(title)
	for (d = 1; d <= driver_count; d++) {
		value = figure[drivers[d], name]
		if (format == "time")
			cell(duration(value))
		else if (format == "priority")
			cell(value ? "FIFO " value : "ordinary")
		else
			cell(value)
	}
	end_row()
}

function print_scene(scene, heading, holder) {
	print "\n" heading "\n"
	cell("in " figure["ours", "periods"] " periods")
	driver_headings()
	end_row()
	story_row("times the audio thread found the mutex held", scene ".blocked")
	story_row("times the load ran while it waited", scene ".overtaken")
	story_row("highest priority of " holder, scene ".holder_prio", "priority")
	story_row("average wait", scene ".mean_wait", "time")
	story_row("longest wait", scene ".longest_wait", "time")
	story_row("MISSED PERIODS (each an audible dropout)", scene ".missed")
	print_table(1)
}

function missed_by(driver) {
	return figure[driver, "direct.missed"] + figure[driver, "chain.missed"]
}

END {
	printf "\nOn Linux %s, an audio thread at real-time priority %d wakes every %s, takes a\n",
		guest["kernel"], figure["ours", "audio_prio"], duration(figure["ours", "period"])
	printf "mutex, and computes for %s. Ordinary threads hold that mutex for %s of work at\n",
		duration(figure["ours", "audio_work"]), duration(figure["ours", "holder_work"])
	printf "a time, and compete for the one CPU with a load of %d busy threads.\n", figure["ours", "load_threads"]

	print_scene("direct", "1. Directly: an ordinary thread holds the mutex.", "the holder")
	print_scene("chain", "2. Through a chain of " figure["ours", "chain.holders"] \
		": the holder waits for another thread's mutex, and so on.", "the last in the chain")

	print "\nWhenever the load runs in place of the holder, the audio thread waits for threads far less"
	print "urgent than itself: a priority inversion. Ours lends the waiter's priority to the holder."
	printf "Missed periods: %d on mainline, %d on ours.\n", missed_by("mainline"), missed_by("ours")
	print "(The guest's clock counts instructions, like a 1 GHz CPU, so the host's load does not show.)"
	if (missed_by("ours"))
		complain("the audio thread lost periods on our driver")
	finish()
}
