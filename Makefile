# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build
export ACCEL KERNEL KERNEL_TARBALL

.PHONY: module kernels shell test soak lint clean

module:
	$(MAKE) -C $(KDIR) M=$(CURDIR) modules

kernels:
	@scripts/kernel build release
	@scripts/kernel build debug

shell:
	@scripts/vm --shell

test soak lint:
	@scripts/run-suites $@ $(SUITES)

clean:
	rm -rf build

include $(sort $(wildcard scripts/make/*.mk))
