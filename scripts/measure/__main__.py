# SPDX-License-Identifier: GPL-2.0
"""The program behind scripts/bench, scripts/bench-docs and scripts/demo."""

import argparse
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import demo, guests, manual
from .benchmarks import BENCHMARKS, Benchmark
from .figures import Figures, MeasureError
from .userspace import as_printed

RESULTS = guests.ROOT / "build/bench"


def say(text: str) -> None:
    print(text, file=sys.stderr)


def saved(name: str) -> Figures | None:
    file = RESULTS / f"{name}.figures"
    return Figures(file.read_text()) if file.exists() else None


def measure(name: str, run: Callable[[], str]) -> Figures:
    """A run that fails leaves no older results behind, which might be taken for its own."""
    RESULTS.mkdir(parents=True, exist_ok=True)
    for stale in RESULTS.glob(f"{name}.*"):
        stale.unlink()
    output = run()
    (RESULTS / f"{name}.figures").write_text(output)
    return Figures(output)


def present(name: str, benchmark: Benchmark, again: bool = False) -> Figures:
    figures = saved(name) if again else measure(name, benchmark.run)
    if figures is None:
        raise MeasureError(f"no results yet: run make bench BENCHES={name}")
    report = benchmark.report(figures)
    print(report, flush=True)
    (RESULTS / f"{name}.txt").write_text(f"{report}\n")
    if name == "latency":
        from . import charts  # Late, so that --help needs no matplotlib.

        charts.latency(figures, RESULTS / "latency.svg")
    if report.misses:
        raise MeasureError("\n".join(f"missed: {miss}" for miss in report.misses))
    return figures


def run_benchmarks(names: list[str], again: bool) -> None:
    for name in names:
        if name not in BENCHMARKS:
            raise MeasureError(f"no benchmark called '{name}'; there are: {' '.join(BENCHMARKS)}")
    failed = []
    for name in names or BENCHMARKS:
        print(f"\n== {name}", flush=True)
        try:
            present(name, BENCHMARKS[name], again)
        except MeasureError as error:
            say(str(error))
            failed.append(name)
    print(flush=True)
    if failed:
        raise MeasureError(f"these failed or missed a bound: {' '.join(failed)}")
    print("No bound was missed.")


def run_demo() -> None:
    from . import charts

    native = Benchmark("a PREEMPT_RT guest", partial(guests.on_each_driver, "demo"), demo.story)
    windows = Benchmark("a guest with Wine", partial(guests.under_wine, "daw", "compare"), as_printed)
    say(f"Booting {native.about}, to play the same audio program on each driver.")
    native_figures = present("demo", native)
    say(f"\nBooting {windows.about}, to play a Windows audio program without and with `ntsyncctl run`.")
    charts.demo(native_figures, present("demo-wine", windows), RESULTS / "demo.svg")
    say("\nbuild/bench/demo.svg shows all this as a picture.")


def update_manual() -> None:
    results = {name: str(BENCHMARKS[name].report(figures)) for name in BENCHMARKS if (figures := saved(name))}
    if figures := saved("operations"):
        results["setup"] = manual.describe_setup(figures)
    manual.update(guests.ROOT / "docs", results, sorted(RESULTS.glob("*.svg")))


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(prog="measure", description=__doc__)
    commands = main.add_subparsers(dest="command", required=True)

    def command(name: str, description: str) -> argparse.ArgumentParser:
        layout = argparse.RawDescriptionHelpFormatter
        return commands.add_parser(name, prog=f"scripts/{name}", description=description, formatter_class=layout)

    bench = command("bench", "Runs benchmarks, keeps their results in build/bench, and fails if one misses a bound.")
    bench.add_argument("names", nargs="*", metavar="NAME", help="the default is all of them")
    bench.add_argument("--again", action="store_true", help="make the tables from the last results; boot no guest")
    bench.epilog = "".join(f"  {name:19}{benchmark.about}\n" for name, benchmark in BENCHMARKS.items())
    bench.epilog += "\nPEER=FILE.ko measures a third driver too, and WINE=DIR picks the Wine."
    command("bench-docs", "Copies the last results of `make bench` and `make run` into the tables and charts in docs/.")
    command("demo", "Plays a Linux and a Windows audio program in a guest, without and with ntsync-rs.")
    return main


def main() -> None:
    arguments = parser().parse_args()
    try:
        if peer := os.environ.get("PEER"):
            if not Path(peer).is_file():
                raise MeasureError(f"PEER: {peer} is not a file")
            os.environ["PEER"] = str(Path(peer).resolve())
        if arguments.command == "bench":
            run_benchmarks(arguments.names, arguments.again)
        elif arguments.command == "demo":
            run_demo()
        else:
            update_manual()
    except MeasureError as error:
        sys.exit(f"{arguments.command}: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
