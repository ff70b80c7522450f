# SPDX-License-Identifier: GPL-2.0

obj-m := ntsync_rs.o
ntsync_rs-y := crate.o

# Kbuild would take ntsync_rs.rs for a part of ntsync_rs.o called like the whole.
$(obj)/crate.o: $(src)/ntsync_rs.rs FORCE
	+$(call if_changed_rule,rustc_o_rs)
