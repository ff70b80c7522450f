# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# For scripts that run Python, with the packages of scripts/measure/requirements.txt. Needs common.sh.

install_python_packages() {
	[ ! -e "$1/.installed" ] || return 0
	say "These Python packages will be installed into $1: matplotlib, mypy, pytest, ruff"
	python3 -m venv --clear "$1" &&
		"$1/bin/pip" install --quiet --disable-pip-version-check --no-compile --only-binary :all: \
			--requirement "$ROOT/scripts/measure/requirements.txt" >&2 &&
		touch "$1/.installed"
}

# python_module MODULE [ARG...]
python_module() {
	local environment
	"$ROOT/scripts/toolchain" python3-venv || return
	environment=$CACHE/tools/python-$({ python3 --version && cat "$ROOT/scripts/measure/requirements.txt"; } | digest)
	locked python install_python_packages "$environment" || die "cannot install the Python packages"
	PYTHONPATH=$ROOT/scripts "$environment/bin/python" -m "$@"
}

# measure COMMAND [ARG...]: runs scripts/measure. Asking for help installs nothing.
measure() {
	case ${2:-} in
	-h | --help) PYTHONPATH=$ROOT/scripts python3 -m measure "$@" ;;
	*) python_module measure "$@" ;;
	esac
}
