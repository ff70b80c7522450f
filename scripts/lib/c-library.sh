# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# For scripts that link a C program against libntsync-client as its users do. Needs common.sh.

# Builds the library, installs it under the folder $1, and points pkg-config there.
stage_c_library() {
	"$ROOT/scripts/c-library" build
	DESTDIR='' PREFIX=$1 LIBDIR=$1/lib "$ROOT/scripts/c-library" install
	export PKG_CONFIG_PATH=$1/lib/pkgconfig
}

# usage: link_c_program static|shared OUTPUT GCC-ARG...
link_c_program() {
	local static=() flags
	[ "$1" = shared ] || static=(--static)
	# shellcheck disable=SC2162 # pkg-config escapes spaces with backslashes
	read -a flags < <(pkg-config "${static[@]}" --cflags --libs ntsync-client)
	gcc -O2 -Wall -Wextra -Werror -pthread "${static[@]}" -o "${@:2}" "${flags[@]}"
}
