# shellcheck shell=bash disable=SC2034,SC2154 # scripts/run-suites has the variables
# SPDX-License-Identifier: GPL-2.0
# The table of `make matrix`: other series, compilers, options and architectures than those of `make test`.
# The kernels are described in scripts/config/variants.

. scripts/lib/backports.sh
. scripts/lib/cargo.sh
. scripts/lib/guest-files.sh

duration='From an empty cache, these suites build three kernels, of about 20 minutes of CPU time each.'
CONTRACT=('contract -debug_' 'contract32 -debug_ -big_' compat compat32 'inspect -debug_')

# install_and_boot VARIANT [VM-OPTION...]: builds, signs and installs as the manual says, and tries the rules of modprobe.d.
install_and_boot() {
	local tree release tool make
	scripts/toolchain kmod && tree=$(scripts/kernel build "$1") || return
	release=$(<"$tree/include/config/kernel.release")
	rm -rf build/matrix
	start_guest_root "$ROOT/build/matrix"
	make=(env -u MAKEFLAGS -u PREFIX make -s KDIR="$tree" DESTDIR="$guest_root" "$(grep ^RUSTC= "$tree/make-arguments")")
	"${make[@]}" module && scripts/build-ntsyncctl || return
	if [ -f "$tree/drivers/misc/ntsync.ko" ]; then
		install -D "$tree/drivers/misc/ntsync.ko" "$guest_root/lib/modules/$release/kernel/ntsync.ko"
		sign_modules "$tree" ntsync_rs.ko "$guest_root/lib/modules/$release/kernel/ntsync.ko"
	fi
	"${make[@]}" install || return
	cp "$tree"/modules.{builtin,builtin.modinfo,order} "$guest_root/lib/modules/$release/"
	PATH=$PATH:/usr/sbin:/sbin
	depmod -b "$guest_root" "$release"
	for tool in depmod modinfo modprobe rmmod; do add_program "$(command -v "$tool")" "/sbin/$tool"; done
	run_guest_script modprobe-rules --kernel "$1" --driver none "${@:2}"
}

suite signed 'Linux 6.18 with control-flow integrity and MODVERSIONS, which loads only signed modules.'
on other in_guest --kernel signed -- "${CONTRACT[@]}" lifecycle
on other install_and_boot signed

suite built-in "Linux 7.2, built by the newest rustc, with mainline's driver built in."
on other in_guest --kernel built-in --append initcall_blacklist=ntsync_misc_init -- "${CONTRACT[@]}"
on other install_and_boot built-in
on other install_and_boot built-in --append initcall_blacklist=ntsync_misc_init

suite stock-kernel "Debian's own real-time kernel of the newest series, which is built by gcc, also under Secure Boot."
on other scripts/suites/system/stock-kernel

# cross_compiler ARCH TRIPLE: prints a command that compiles and links for that architecture of Debian.
cross_compiler() {
	local files
	files=$(debian_files "$1" libc6-dev libgcc-14-dev) && echo "clang-19 --target=$2 --sysroot=$files --ld-path=/usr/bin/ld.lld-19 -Qunused-arguments"
}

contract_on_arm64() {
	local cc64 cc32 programs=("${CONTRACT[@]%% *}" lifecycle) program files=()
	cc64=$(cross_compiler arm64 aarch64-linux-gnu) && cc32=$(cross_compiler armhf arm-linux-gnueabihf) || return
	MAKEFLAGS='' make -s -j"$(nproc)" -C userspace-tests OUT=../build/tests/arm64 CC64="$cc64" CC32="$cc32" AR=llvm-ar-19 "${programs[@]}" || return
	for program in "${programs[@]}"; do files+=(--file "build/tests/arm64/$program"); done
	scripts/vm --kernel arm64 --timeout 1800 "${files[@]}" -- userspace-tests/support/run-each "${CONTRACT[@]}" lifecycle
}

# The standard library and the compiler have to be of one build, so both are the newest.
ntsyncctl_on_arm64() {
	local target=aarch64-unknown-linux-gnu cc std rustc argument flags tool
	cc=$(cross_compiler arm64 aarch64-linux-gnu) && std=$(debian_files arm64 libstd-rust-dev) && rustc=$(newest_rustc) || return
	flags="--sysroot=$std/usr -C target-feature=+crt-static -C debuginfo=0 -C linker=${cc%% *}"
	for argument in ${cc#* }; do flags+=" -C link-arg=$argument"; done
	RUSTC=$rustc RUSTFLAGS=$flags CARGO_TARGET_DIR=$CARGO_TARGET_DIR/arm64 \
		workspace_cargo build --quiet --target "$target" -p ntsyncctl || return
	tool=(scripts/vm --kernel arm64 -- "$CARGO_TARGET_DIR/arm64/$target/debug/ntsyncctl")
	check 'ntsyncctl sees inheritance' prints 'inheritance works' "${tool[@]}" latency --rounds 10
	check 'ntsyncctl run says that it is off, and runs the program' prints 'everything is off*aarch64' "${tool[@]}" run uname -m
}

suite arm64 'Linux 7.1 on arm64, with control-flow integrity and a shadow call stack, for 64-bit and 32-bit clients.'
on other contract_on_arm64
on other ntsyncctl_on_arm64
