# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# Paths and messages that every script shares.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
CACHE=${NTSYNC_CACHE:-${XDG_CACHE_HOME:-~/.cache}/ntsync-rs}
export ROOT CACHE

say() { printf '%s\n' "$*" >&2; }

die() {
	say "${0##*/}: $*"
	exit 1
}

# answer_help "$@": for -h or --help, prints the comment at the top of the script and exits.
answer_help() {
	case ${1:-} in -h | --help) sed -n '3,${/^#/!q; s/^# \?//p}' "$0" && exit ;; esac
}

# Runs a command while no other script holds the lock called $1.
locked() {
	local name=$1
	shift
	mkdir -p "$CACHE/locks"
	{
		flock 9
		"$@" 9>&-
	} 9>"$CACHE/locks/$name"
}

# A short digest of standard input, for cache keys.
digest() { sha256sum | cut -c1-12; }

# Runs a command with the compilers that built the guest kernels first on PATH.
with_kernel_toolchain() {
	PATH=$CACHE/tools/bin:/usr/lib/llvm-19/bin:$PATH \
		LIBCLANG_PATH=${LIBCLANG_PATH:-/usr/lib/llvm-19/lib} "$@"
}

# sign_modules KERNEL_BUILD_TREE FILE...: with that kernel's own key, if it has one.
sign_modules() {
	local file
	[ -f "$1/certs/signing_key.pem" ] || return 0
	for file in "${@:2}"; do "$1/scripts/sign-file" sha256 "$1"/certs/signing_key.{pem,x509} "$file" || return; done
}
