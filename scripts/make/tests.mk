# SPDX-License-Identifier: GPL-2.0

.PHONY: selftest

selftest:
	@scripts/run-suites test selftest
