# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# apt for trixie-backports or another suite of Debian, with private state: the system's own sources stay untouched.

# The Debian mirror that this machine already uses.
debian_mirror() {
	# shellcheck disable=SC2016 # apt expands these, not the shell
	apt-get indextargets --format '$(REPO_URI) $(LABEL)' | awk '$2 == "Debian" && !seen++ { print $1 }'
}

# suite_apt SUITE TOOL ARG...
suite_apt() {
	local state=$CACHE/apt/$1
	"$2" -o Dir::Etc::sourcelist="$state/sources.list" -o Dir::Etc::sourceparts=/dev/null \
		-o Dir::State::lists="$state/lists" -o Dir::Cache="$state/cache" \
		-o APT::Sandbox::User="$(id -un)" "${@:3}"
}

# suite_update SUITE deb|deb-src...
suite_update() {
	local suite=$1 state=$CACHE/apt/$1 mirror type
	command -v apt-get >/dev/null || return 1
	mirror=$(debian_mirror)
	[ -n "$mirror" ] || return 1
	mkdir -p "$state/lists/partial" "$state/cache/archives/partial"
	for type in "${@:2}"; do
		echo "$type [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main"
	done >"$state/sources.list"
	suite_apt "$suite" apt-get -qq update >&2
}

backports_apt() { suite_apt trixie-backports "$@"; }
backports_update() { suite_update trixie-backports deb deb-src; }

unpack_packages() (
	local folder=$1 mirror suite state package
	[ ! -d "$folder" ] || return 0
	say "Fetching ${*:3} for $2 from Debian 13 into $folder (once)"
	mirror=$(debian_mirror)
	state=$CACHE/apt/unpack
	rm -rf "$state/cache" "$folder.part"
	mkdir -p "$state/lists/partial" "$state/cache/archives/partial" "$folder.part"
	for suite in trixie trixie-backports; do
		echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main"
	done >"$state/sources.list"
	apt=(suite_apt unpack apt-get -qq -o APT::Architecture="$2" -o APT::Architectures="$2" -o Dir::State::status=/dev/null)
	"${apt[@]}" update && "${apt[@]}" install --download-only --no-install-recommends -t trixie-backports "${@:3}" || exit
	for package in "$state"/cache/archives/*.deb; do dpkg-deb --extract "$package" "$folder.part" || exit; done
	ln -s usr/lib "$folder.part/lib"
	rm -r "$state/cache"
	mv "$folder.part" "$folder"
)

# debian_files ARCH PACKAGE...: prints a folder with the files of these packages and of those that they need.
debian_files() {
	local folder
	folder=$CACHE/tools/$1-$(digest <<<"$*")
	locked unpack unpack_packages "$folder" "$@" >&2 || die "cannot fetch ${*:2} from Debian 13"
	echo "$folder"
}

# Prints a command that runs the rustc of trixie-backports. It brings its own C library, since this machine's may be too old.
newest_rustc() {
	local folder libraries
	folder=$(debian_files amd64 rustc rust-src) || return
	libraries=$folder/usr/lib/x86_64-linux-gnu
	if [ ! -x "$folder/rustc" ]; then
		printf '#!/bin/sh\nexec %s "$@"\n' \
			"'$libraries/ld-linux-x86-64.so.2' --library-path '$libraries' '$folder/usr/bin/rustc'" >"$folder/rustc"
		chmod +x "$folder/rustc"
	fi
	echo "$folder/rustc"
}
