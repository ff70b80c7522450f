# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# For scripts that compare today's interfaces with those that were released. Needs common.sh.

RELEASE=6a9752ca8d1ab8bed11e63dcd83ceac6afb8ddb5

# Puts the released userspace code, header and manual into the folder $1. If the clone is too shallow
# to have them, they are fetched from its origin into that folder, and the clone is left as it is.
unpack_release() {
	local repository=$ROOT origin
	rm -rf "$1"
	mkdir -p "$1"
	if ! git -C "$ROOT" cat-file -e "$RELEASE" 2>/dev/null; then
		repository=$1/git
		git init --quiet --bare "$repository"
		if ! origin=$(git -C "$ROOT" remote get-url origin) ||
			! git -C "$repository" fetch --quiet --depth 1 "$origin" "$RELEASE"; then
			die "neither this clone nor its origin has commit $RELEASE; use a full clone"
		fi
	fi
	git -C "$repository" archive "$RELEASE" userspace uapi docs | tar -x -C "$1"
}
