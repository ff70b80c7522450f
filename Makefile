# SPDX-License-Identifier: GPL-2.0
# `make help` prints the lines that start with ##, and each rule with the words after its ##.

KDIR ?= /lib/modules/$(shell uname -r)/build
export ACCEL DESTDIR KERNEL KERNEL_TARBALL PEER PREFIX

C_LIBRARY = DESTDIR='$(DESTDIR)' PREFIX='$(PREFIX)' LIBDIR='$(LIBDIR)' scripts/c-library

.PHONY: $(shell sed -n 's/^\([a-z][a-z-]*\):.*/\1/p' Makefile)

## Building and installing (docs/install.md)

module: ## the default: build ntsync_rs.ko for the running kernel, or for the one in KDIR=DIR
	+@scripts/build-module $(KDIR)

ntsyncctl: ## build the command-line tool
	@scripts/build-ntsyncctl

install: ## install both for that kernel
	+@scripts/install module "$(KDIR)"

install-dkms: ## install both, and have DKMS rebuild the module for each new kernel
	@scripts/install dkms

uninstall: ## undo either
	@scripts/install remove

deb: ## build a package for Debian or Ubuntu
	@scripts/package deb

arch-package: ## build a package for Arch
	@scripts/package arch

rpm: ## build a package for Fedora
	@scripts/package rpm

c-library: ## build the C library; ABI=i386 builds it for 32-bit programs
	@scripts/c-library build

# Under sudo there is often no cargo on PATH; what `make c-library` built is installed then.
install-c-library: $(if $(shell command -v cargo),c-library) ## install it
	@$(C_LIBRARY) install && $(C_LIBRARY) install-rtpi

uninstall-c-library: ## remove it
	@$(C_LIBRARY) uninstall

clean: ## delete what has been built in this folder
	rm -rf build ntsync_rs.ko

##
## Trying and testing, in a virtual machine (docs/testing.md)

run: ## play an audio program with and without ntsync-rs
	@scripts/demo

shell: ## open a shell in a guest that has the module loaded
	@scripts/vm --shell

kernels: ## build the release and debug guest kernels ahead of time
	@scripts/kernel build release
	@scripts/kernel build debug

check: ## the quick checks, for use between edits
	@QUICK=1 scripts/run-suites lint layers module shell
	@QUICK=1 scripts/run-suites test kunit contract

lint: ## formatters and linters
	@scripts/run-suites lint $(SUITES)

test: ## all suites that CI runs
	@scripts/run-suites test $(SUITES)

selftest: ## the kernel's own ntsync selftest
	@scripts/run-suites test selftest

soak: ## the long stress tests
	@scripts/run-suites soak $(SUITES)

test-system: ## install on a real Debian root, through reboots
	@scripts/run-suites system $(SUITES)

matrix: ## run the contract on other kernels, compilers, options and architectures
	@scripts/run-suites matrix $(SUITES)

##
## Measuring (docs/performance.md)

bench: ## measure our driver against mainline's
	@scripts/bench $(BENCHES)

bench-docs: ## copy the results into the manual
	@scripts/bench-docs

##
## Variables
##   SUITES='A B'              only these suites; scripts/run-suites --list names them
##   BENCHES='A B'             only these benchmarks; scripts/bench --help names them
##   PEER=FILE.ko              a third driver to measure
##   KERNEL=7.3                the guests' kernel; the default is 6.19.11, or 7.3 if that cannot be had
##   KERNEL_TARBALL=FILE       a kernel source to use instead of Debian's
##   WINE=DIR                  an installed or built Wine to use instead of Debian's
##   ACCEL=kvm                 KVM instead of emulation
##   NTSYNC_CACHE=DIR          where kernels and tools are kept
##

help: ## print this list
	@awk -F '## ?' '/^##/ { print $$2 } /^[a-z-]+:/ { sub(/:.*/, "", $$1); printf "  make %-20s %s\n", $$1, $$2 }' Makefile
