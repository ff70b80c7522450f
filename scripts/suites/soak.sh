# shellcheck shell=bash disable=SC2034,SC2154 # scripts/run-suites has the variables
# SPDX-License-Identifier: GPL-2.0
# The table of `make soak`: the long forms of the suites in test.sh.

duration='These suites take a few hours on two idle cores.'
former_names[model]=reference

suite contract 'The contract many times over, and all of it under lockdep, KASAN and kmemleak.'
on release in_guest --timeout 7200 -- 'contract --repeat 20 -debug_ -big_' 'contract32 big_'
on debug in_guest --timeout 7200 --take-turns -- contract inspect scan-leaks

suite cutpoints 'The cut-point test, with a cut at every seventh instruction.'
on release in_guest --icount --append STRIDE=7 -- cutpoints

suite limits 'The long form of the limits suite.'
on release in_guest --timeout 7200 -- 'limits soak_ -soak_debug_'
on debug in_guest --timeout 7200 --take-turns -- 'limits soak_debug_ soak_sigkill_' scan-leaks

suite differential 'A million operations on both drivers, and more from a 32-bit client.'
on release seeded 1 differential 2000
on release seeded 1 differential32 200

suite reference 'The long form of the test against the reference.'
on release seeded 1 reference 2000
on debug seeded 1 reference 100 --failslab --leaks

suite fuzz 'The long form of the test of bad input and failing allocations.'
on release seeded 2 fuzz 500
on release seeded 4 fuzz32 200
on debug seeded 2 fuzz 100 --failslab --leaks

suite soak '100 million operations on the release kernel, and 5 million on the debug kernel.'
on release seeded 2 soak 5000
on release seeded 4 soak 5000
on debug seeded 2 soak 250 --leaks
on debug seeded 4 soak 250
