# SPDX-License-Identifier: GPL-2.0
# Builds the rust/ folder of $(kernel-source) in a tree that is already prepared, as `make prepare`
# would. Kconfig is kept from running, since it would adapt the settings to this machine's tools.

override may-sync-config :=
override need-compiler := 1

include $(kernel-source)/Makefile

.PHONY: rust-metadata
rust-metadata:
ifdef CONFIG_X86
	$(Q)$(MAKE) $(build)=scripts scripts/target.json
endif
	$(Q)$(MAKE) $(build)=rust
