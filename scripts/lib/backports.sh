# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# apt for Debian's trixie-backports, with private state: the system's own sources stay untouched.

# The Debian mirror that this machine already uses.
debian_mirror() {
	# shellcheck disable=SC2016 # apt expands these, not the shell
	apt-get indextargets --format '$(REPO_URI) $(LABEL)' | awk '$2 == "Debian" && !seen++ { print $1 }'
}

backports_apt() {
	local state=$CACHE/apt tool=$1
	shift
	"$tool" -o Dir::Etc::sourcelist="$state/sources.list" -o Dir::Etc::sourceparts=/dev/null \
		-o Dir::State::lists="$state/lists" -o Dir::Cache="$state/cache" \
		-o APT::Sandbox::User="$(id -un)" "$@"
}

backports_update() {
	local state=$CACHE/apt mirror type
	command -v apt-get >/dev/null || return 1
	mirror=$(debian_mirror)
	[ -n "$mirror" ] || return 1
	mkdir -p "$state/lists/partial" "$state/cache/archives/partial"
	for type in deb deb-src; do
		echo "$type [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror trixie-backports main"
	done >"$state/sources.list"
	backports_apt apt-get -qq update >&2
}
