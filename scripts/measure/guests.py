# SPDX-License-Identifier: GPL-2.0
"""Builds the programs that measure, runs them in a guest, and returns what they print."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from .figures import Figures, MeasureError

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
ICOUNT = ("--cpus", "1", "--icount")


def run(*command: str | Path, progress: bool = False, **variables: str) -> str:
    """With `progress`, the lines that are no figures are also shown as they come."""
    environment = {name: value for name, value in os.environ.items() if name not in ("MAKEFLAGS", "MAKELEVEL")}
    output = ""
    with subprocess.Popen(
        command, cwd=ROOT, env=environment | variables, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
    ) as process:
        for line in process.stdout or ():
            output += line
            if progress and not line.startswith("figure "):
                print(line, end="", file=sys.stderr)
    if process.returncode != 0:
        details = "" if progress else f"\n{output}"
        raise MeasureError(f"status {process.returncode} from {' '.join(map(str, command))}{details}")
    return output


def call(library: str, *words: str | Path, **variables: str) -> str:
    """Calls a function of scripts/lib/LIBRARY.sh."""
    script = f'set -euo pipefail; . scripts/lib/common.sh; . scripts/lib/{library}.sh; "$@"'
    return run("bash", "-c", script, "measure", *words, progress=False, **variables)


def on_each_driver(program: str, *arguments: str, rounds: int = 1, options: Sequence[str] = ICOUNT) -> str:
    """Runs a program of userspace-tests on mainline's driver, on ours and on $PEER, all in one guest."""
    run("scripts/toolchain")
    run("make", "-s", "-C", "userspace-tests", program)
    guest = ["scripts/vm", "--driver", "none", "--file", f"build/tests/{program}", *options]
    if peer := os.environ.get("PEER"):
        guest += ["--file", f"{peer}:/modules/peer.ko"]
    return run(*guest, "--", HERE / "each-driver", str(rounds), program, *arguments, progress=True)


def atomics() -> str:
    """The guest's figure for an operation is the number of the plugin's line for it."""
    run("scripts/toolchain")
    major = int(re.findall(r"version (\d+)", run("qemu-system-x86_64", "--version"))[0])
    with tempfile.TemporaryDirectory() as work:
        flags = ("-O2", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", f"-DPLUGIN_VERSION={1 if major < 9 else 2}")
        run("gcc", *flags, "-o", f"{work}/plugin.so", "userspace-tests/bench/plugin/atomics.c")
        options = ("--take-turns", "--plugin", f"{work}/plugin.so,out={work}/lines")
        figures = Figures(on_each_driver("bench", "atomics", options=options))
        lines = Path(work, "lines").read_text().splitlines()
    lines_of_each = len(lines) // len(figures.drivers)
    return "".join(
        f"figure {driver} {name}.{column} {value}\n"
        for turn, driver in enumerate(figures.drivers)
        for name in figures.names
        for column, value in zip(
            ("own", "locked", "fences", "common"),
            lines[turn * lines_of_each + figures.need(driver, name)].split(),
            strict=True,
        )
    )


def under_wine(program: str, script: str) -> str:
    """Runs a script of userspace-tests/windows/PROGRAM in a guest that has Wine, that program and ntsyncctl."""
    executable = call("wine", "windows_program", program).strip()
    run("scripts/build-ntsyncctl")
    files = ("--file", executable, "--file", "build/ntsyncctl/ntsyncctl")
    return run("scripts/wine", "--icount", *files, "--", f"userspace-tests/windows/{program}/{script}")


def rust_program(kind: str, name: str) -> str:
    return run("scripts/cargo-guest", "build", "--release", "-p", "ntsync-client", f"--{kind}", name).strip()


def c_benchmark(*sources: str) -> str:
    return call("c-library", "run_c_benchmark", *sources)


def handles() -> str:
    from_rust = rust_program("bench", "handles")
    with tempfile.TemporaryDirectory() as work:
        call("c-library", "stage_c_library", work)
        link = ("link_c_program", "static", f"{work}/from-c", "userspace/ntsync-capi/benches/handles.c")
        call("c-library", *link, PKG_CONFIG_PATH=f"{work}/lib/pkgconfig")
        both = Path(work, "both")
        both.write_text("#!/bin/sh\nfrom-rust && from-c\n")
        files = ("--file", f"{from_rust}:/bin/from-rust", "--file", f"{work}/from-c")
        return run("scripts/vm", *ICOUNT, *files, "--", both)


def locks() -> str:
    from_rust = rust_program("example", "lock_costs")
    call("locks", "link_both_ways", "cost")
    commands = "NSPA_RT_PRIO=80 lock_costs && cost-static 'C, static' && cost-shared 'C, shared'"
    return call("locks", "run_in_guest", "cost", commands, *ICOUNT, "--driver", "none", "--file", from_rust)
