# SPDX-License-Identifier: GPL-2.0
# What the latency table and its chart share. Figures are called PATH.SPAN.STATISTIC.

BEGIN {
	path_count = split("mutex chain event channel", paths)
	span_count = split("wake wait", spans)
	title["mutex"] = "mutex"
	title["chain"] = "chain of 12"
	title["event"] = "EVENT_SET_PI"
	title["channel"] = "channel"
	title["wake"] = "signal to running"
	title["wait"] = "whole wait"
}
