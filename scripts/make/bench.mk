# SPDX-License-Identifier: GPL-2.0

export PEER

.PHONY: run bench bench-docs

run:
	@scripts/demo

bench:
	@scripts/bench $(BENCHES)

bench-docs:
	@scripts/bench-docs
