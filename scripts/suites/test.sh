# shellcheck shell=bash disable=SC2034,SC2154 # scripts/run-suites has the variables
# SPDX-License-Identifier: GPL-2.0
# The table of `make test`. Each program in test/ is a suite as well, and is listed only if it needs
# another kernel than release. QUICK=1, which `make check` sets, picks the short forms.

duration='From an empty cache, these suites take about 35 minutes on two idle cores.'
former_names[model]=reference

suite contract 'Every promise of the driver, for 64-bit and 32-bit clients.'
if [ -n "${QUICK:-}" ]; then
	on release in_guest 'contract -debug_ -big_ -race_ -preempted_ -time_limit_'
else
	on release in_guest 'contract -debug_' 'contract32 -debug_ -big_' compat compat32
fi

suite contract-preempt 'The same promises on a kernel without PREEMPT_RT.'
# One such kernel is enough, so it is the default series whatever KERNEL says.
on_default_series() { KERNEL='' "$@"; }
on preempt on_default_series in_guest 'contract -debug_ -big_'

suite debug-kernel 'The C tests under lockdep and KASAN, with the cases that need cgroups, tracing or failslab.'
# kmemleak slows every allocation down; `make soak` uses it.
on debug in_guest --append kmemleak=off -- 'contract -big_ -debug_' 'contract32 -big_ -debug_' compat compat32 lifecycle
# Tracing, cgroups and the freezer make the kernel patch its own code.
on debug in_guest --append kmemleak=off --take-turns -- \
	'contract debug_' 'contract32 debug_' 'inspect -big_' 'limits debug_ container_'

suite cutpoints 'Each call that moves a boost is preempted at points all along it, and holds nobody urgent up.'
on release in_guest --icount -- cutpoints

suite inspect 'What the driver shows in fdinfo. The trace events are in the debug-kernel suite.'
on release in_guest 'inspect -debug_'

suite lifecycle 'Loading and unloading the module.'
on release in_guest lifecycle

suite limits 'What users meet: limits, containers, the freezer, SIGKILL and thread churn.'
on release in_guest 'limits -debug_ -soak_'

suite differential "The same random sequences give the same results on mainline's driver and on ours."
on release seeded 1 differential 60
on release seeded 1 differential32 20

suite reference "In random scenes, every thread is scheduled as a second, simple implementation predicts."
on release seeded 1 reference 50
on debug seeded 1 reference 5 --failslab

suite fuzz 'Random bad input and failing allocations lose nothing and leak nothing.'
on release seeded 2 fuzz 8
on release seeded 2 fuzz32 4
on debug seeded 1 fuzz 2 --failslab --leaks

suite soak 'With every path in use at once, counts balance and nobody stays boosted.'
on release seeded 2 soak 8
on release seeded 4 soak 4
on debug seeded 2 soak 1

suite measure 'The tables, bounds and charts of the benchmarks, from made-up figures.'
pytest() {
	. scripts/lib/python.sh
	PEER='' python_module pytest "scripts/measure/tests/$1" | sed -E 's/^([0-9]+) passed.* in .*/\1 passed, 0 failed/'
}
on release pytest test_results.py

suite demo "The Linux program of 'make run' shows what it claims to show."
on release pytest test_demo.py

suite kunit 'The unit tests inside the kernel.'
if [ -n "${QUICK:-}" ]; then on release scripts/suites/test/kunit; else on debug scripts/suites/test/kunit; fi

suite series 'The module compiles against the oldest and the newest series of Linux.'
on other scripts/suites/test/series
