# SPDX-License-Identifier: GPL-2.0

obj-m := ntsync_rs.o
ntsync_rs-y := crate.o driver/sys/helpers.o
ntsync_rs-$(CONFIG_TRACEPOINTS) += driver/sys/tracepoints.o

# The prototypes of the C helpers are on the Rust side.
ccflags-y := -I$(src)/driver/sys -Wno-missing-prototypes -Wno-missing-declarations

# For most helpers a frame would double the cost.
CFLAGS_driver/sys/helpers.o := $(call cc-option,-momit-leaf-frame-pointer)

# pin-init renamed its way to run an initialiser between 6.19 and 7.3. Distributions ship no Rust
# source to look at, so ask the compiled crate.
rustflags-y += $(shell grep -qs raw_try_init $(objtree)/rust/libpin_init.rmeta && echo --cfg ntsync_raw_init)

ifdef NTSYNC_KUNIT
rustflags-y += --cfg ntsync_kunit
endif

targets += abi.rs
clean-files += abi.rs

quiet_cmd_ntsync_bindgen = BINDGEN $@
      cmd_ntsync_bindgen = $(BINDGEN) $< -o $@ --use-core --ctypes-prefix kernel::ffi \
	--no-layout-tests --no-doc-comments --no-derive-debug --formatter none \
	--allowlist-file '.*(abi_wrapper|uapi/linux/ntsync)\.h' \
	-- -nostdinc -D__EXPORTED_HEADERS__ $(filter -I%/uapi,$(LINUXINCLUDE))

$(obj)/abi.rs: $(src)/driver/sys/abi_wrapper.h $(src)/uapi/linux/ntsync.h FORCE
	$(call if_changed,ntsync_bindgen)

# Kbuild would take ntsync_rs.rs for a part of ntsync_rs.o that is named like the whole.
$(obj)/crate.o: export NTSYNC_ABI := $(abspath $(obj)/abi.rs)
$(obj)/crate.o: $(src)/ntsync_rs.rs $(obj)/abi.rs FORCE
	+$(call if_changed_rule,rustc_o_rs)
