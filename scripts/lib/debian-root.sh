# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# A Debian 13 system with the stock real-time kernel of trixie-backports: as a folder in which
# Debian's compilers run on the host, and as a disk for a guest. Needs common.sh and backports.sh.

DEBIAN_PACKAGES='systemd-sysv udev kmod initramfs-tools dkms make rustc rust-src rustfmt bindgen xz-utils
	dracut-core kexec-tools bubblewrap passwd linux-image-rt-amd64 linux-headers-rt-amd64 linux-source-7.3'

# The guest has no network, so the headers that it installs later wait in /srv: those of Debian 13's own
# kernel, which is too old for the module, and of a second flavour of the backported one.
# shellcheck disable=SC2016 # runs in the new root
DEBIAN_SPARE_KERNELS='
	old=$(apt-cache depends linux-image-cloud-amd64/trixie | sed -n "s/.*Depends: linux-image-//p")
	new=$(apt-cache depends linux-image-cloud-amd64/trixie-backports | sed -n "s/.*Depends: linux-image-//p")
	mkdir /srv/old-kernel /srv/new-kernel
	INITRD=No apt-get -qq install "linux-headers-$old"
	dpkg --purge "linux-headers-$old"
	apt-get -qq install --download-only -o Dir::Cache::archives=/srv/old-kernel "linux-headers-$old"
	apt-get -qq install --download-only -o Dir::Cache::archives=/srv/new-kernel "linux-headers-$new"'

# What the root holds before its first package is installed.
debian_settings() {
	mkdir -p "$1"/{etc/{apt/preferences.d,dpkg/dpkg.cfg.d,initramfs-tools/conf.d},usr/share/initramfs-tools/modules.d}
	printf '%s\n' 'Package: linux-*' 'Pin: release n=trixie-backports' 'Pin-Priority: 500' >"$1/etc/apt/preferences.d/kernel"
	printf '%s\n' MODULES=list COMPRESS=gzip COMPRESSLEVEL=1 >"$1/etc/initramfs-tools/conf.d/guest"
	printf '%s\n' virtio_blk ext4 >"$1/usr/share/initramfs-tools/modules.d/guest"
	# Under emulation depmod takes most of a minute over the drivers that the guest has no use for.
	cat >"$1/etc/dpkg/dpkg.cfg.d/guest" <<-EOF
		force-unsafe-io
		path-exclude=/usr/share/doc/*
		path-exclude=*/modules/*/kernel/*.ko*
		path-include=*/modules/*/kernel/drivers/block/virtio_blk.ko*
		path-include=*/modules/*/kernel/drivers/misc/ntsync.ko*
		path-include=*/modules/*/kernel/fs/ext4/*
		path-include=*/modules/*/kernel/fs/jbd2/*
		path-include=*/modules/*/kernel/fs/mbcache.ko*
		path-include=*/modules/*/kernel/lib/*
	EOF
}

# By way of an archive, so that the files belong to the caller even if that is not root.
bootstrap_debian() {
	local mirror settings apt_options
	mirror=$(debian_mirror)
	settings=$(mktemp -d)
	debian_settings "$settings"
	chmod 755 "$settings"
	# The mirror is reached as this machine's apt reaches it.
	mapfile -t apt_options < <(apt-config dump --format '%f "%v"%n' --no-empty Acquire | grep -E '::(Proxy|Check-)')
	mkdir -p "$1"
	mmdebstrap --quiet --variant=apt --format=tar --include="$DEBIAN_PACKAGES" "${apt_options[@]/#/--aptopt=}" \
		--keyring=/usr/share/keyrings/debian-archive-keyring.gpg \
		--setup-hook="sync-in '$settings' /" --customize-hook="chroot \"\$1\" sh -ec '$DEBIAN_SPARE_KERNELS'" \
		trixie - "deb $mirror trixie main" "deb $mirror trixie-backports main" |
		tar -x -C "$1" --no-same-owner --preserve-permissions --exclude='./dev/*'
	rm -r "$settings"
}

create_debian() {
	[ ! -d "$1" ] || return 0
	say "Installing Debian 13 into $1 (once; 4 GB)"
	# Those of earlier kernels go too.
	rm -rf "$CACHE/debian"
	bootstrap_debian "$1.part/root"
	# In a user namespace the caller's files are root's.
	PATH=$PATH:/usr/sbin:/sbin unshare --map-root-user mkfs.ext4 -q -O ^has_journal -d "$1.part/root" "$1.part/disk" 4G >&2
	mkdir "$1.part/cache"
	mv "$1.part" "$1"
}

# Sets debian to a folder with root/, disk and cache/, and stock_release to its kernel's release.
prepare_debian() {
	local version
	"$ROOT/scripts/toolchain" mmdebstrap uidmap bubblewrap e2fsprogs
	locked source backports_update || die "cannot reach Debian's trixie-backports"
	version=$(backports_apt apt-cache show linux-image-rt-amd64 | grep '^Version:')
	debian=$CACHE/debian/$({
		echo "$version $DEBIAN_PACKAGES $DEBIAN_SPARE_KERNELS"
		declare -f debian_settings bootstrap_debian create_debian
	} | digest)
	locked debian create_debian "$debian"
	stock_release=$(basename "$debian"/root/usr/lib/modules/*-rt-amd64)
}

# in_debian FOLDER COMMAND...: runs on the host, as an ordinary user, with FOLDER as /mnt.
in_debian() {
	bwrap --unshare-all --die-with-parent --uid 1000 --gid 1000 --ro-bind "$debian/root" / \
		--dev /dev --proc /proc --tmpfs /tmp --bind "$debian/cache" /var/cache --bind "$1" /mnt --chdir /mnt \
		--clearenv --setenv PATH /usr/bin --setenv HOME /tmp --setenv XDG_CACHE_HOME /var/cache "${@:2}"
}

# Copies the checkout into the folder $1, and runs Debian's plain `make` there for the stock kernel.
make_in_debian() {
	mkdir -p "$1"
	tar -c -C "$ROOT" --exclude={.git,./build,target,'*.ko'} . | tar -x -C "$1"
	in_debian "$1" make -s KDIR="/lib/modules/$stock_release/build"
}

# boot_stock_kernel LOG COMMAND_LINE QEMU_OPTION...: prints what the guest writes to ttyS1.
# signed_kernel names a signed copy of the kernel.
boot_stock_kernel() {
	timeout --foreground --kill-after 5 3600 qemu-system-x86_64 -nodefaults -display none -m 3072 "${@:3}" \
		-kernel "${signed_kernel:-$debian/root/boot/vmlinuz-$stock_release}" -append "console=ttyS0,115200 no_timer_check $2" \
		-serial "file:$1" -serial stdio </dev/null | sed -u 's/\r$//'
}
