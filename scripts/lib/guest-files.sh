# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# For suites that run this machine's own programs in a guest, under a script in scripts/guest. Needs common.sh.

# The files in $guest_root become the guest's. `start_guest_root FOLDER` comes first.
start_guest_root() {
	guest_root=$1
	add_program /bin/bash
	install -D -m 644 -t "$guest_root/lib" "$ROOT"/scripts/lib/suite.sh
}

# add_program FILE [PATH_IN_GUEST]: with the libraries that it needs.
add_program() {
	local library
	install -D "$1" "$guest_root${2:-$1}"
	for library in $(ldd "$1" 2>/dev/null | grep -o '/[^ ]*'); do
		install -D "$library" "$guest_root$library"
	done
}

# run_guest_script NAME [VM-OPTION...]
run_guest_script() {
	local file files=()
	while read -r file; do
		files+=(--file "$guest_root/$file:/$file")
	done < <(find "$guest_root" -type f -printf '%P\n')
	"$ROOT/scripts/vm" "${files[@]}" "${@:2}" -- "$ROOT/scripts/guest/$1"
}
