# SPDX-License-Identifier: GPL-2.0
"""The tables and bounds of the benchmarks of the crate, its C library and `ntsyncctl run`."""

import re

from .figures import MAINLINE, OURS, Figures, MeasureError
from .report import Report, Row, duration, ratio

HANDLE_LAYERS = 4
MOST_OVER_BARE_PERCENT = 10
LONGEST_LOCK_WAIT = 1.05

RUN = "run"
MOST_ADDED_PERCENT = 5
MOST_ADDED_TO_START_PERCENT = 2
MOST_ADDED_KIB = 1024


def as_printed(figures: Figures, report: Report) -> None:
    """For a program that prints its own table, and fails by itself if it misses a bound."""
    report.text(figures.output.rstrip())


def handles(figures: Figures, report: Report) -> None:
    layers = [(name, int(cost)) for name, cost in re.findall(r"^(\S+) +(\d+)$", figures.output, re.MULTILINE)]
    if len(layers) != HANDLE_LAYERS:
        raise MeasureError(f"expected {HANDLE_LAYERS} layers, but got:\n{figures.output}")
    _, bare = layers[0]
    rows = []
    for name, cost in layers:
        over = 100 * (cost - bare) / bare
        row: Row = {"set and wait": name, "instructions": cost, "over bare": f"{over:+.1f}%"}
        holds = over <= MOST_OVER_BARE_PERCENT
        row[f"at most {MOST_OVER_BARE_PERCENT}%"] = report.verdict(holds, f"{name} adds {over:.1f}%")
        rows.append(row)
    report.table(rows)


def locks(figures: Figures, report: Report) -> None:
    lines = re.findall(r"^(cost|wait|control) (\d+) (\d+) (.*)$", figures.output, re.MULTILINE)
    report.verdict({kind for kind, *_ in lines} == {"cost", "wait", "control"}, "some figures are missing")
    costs, waits = [], []
    for kind, *numbers, lock in lines:
        value, base = map(int, numbers)
        if kind == "cost":
            row: Row = {"uncontended lock and unlock": lock, "instructions": value, "glibc's PI mutex": base}
            row["ratio"] = ratio(value, base)
            row["no more"] = report.verdict(value <= base, f"{lock} costs more than glibc's mutex")
            costs.append(row)
            continue
        row = {"real-time waiter under load": lock, "worst wait": duration(value), "holder's work": duration(base)}
        row["ratio"] = f"{value / base:.3f}"
        in_time = value <= LONGEST_LOCK_WAIT * base
        if kind == "wait":
            row["within 5%"] = report.verdict(in_time, f"the wait for a {lock} is too long")
        else:
            row["within 5%"] = None
            report.verdict(not in_time, "the load does not delay a holder that has no boost")
        waits.append(row)
    report.table(costs)
    report.table(waits)


def wine_row(figures: Figures, report: Report, name: str) -> Row:
    ours, run = (figures.need(setup, f"instructions.{name}") for setup in (OURS, RUN))
    calls = figures.get(RUN, f"calls.{name}")
    added_calls = None if calls is None else calls - figures.need(OURS, f"calls.{name}")
    if name == "resident_KiB":
        added, bound, holds = f"{run - ours:+}", str(MOST_ADDED_KIB), run - ours < MOST_ADDED_KIB
    else:
        percent = MOST_ADDED_TO_START_PERCENT if name == "start_process" else MOST_ADDED_PERCENT
        added = f"{100 * (run - ours) / ours:+.1f}%"
        bound = f"{percent}%" if added_calls is None else f"{percent}%, no call"
        holds = run <= ours * (1 + percent / 100) and (added_calls or 0) <= 0
    return {
        "Windows program": name,
        MAINLINE: figures.get(MAINLINE, f"instructions.{name}"),
        OURS: ours,
        "ours, `run`": run,
        "added": added,
        "added calls": "" if added_calls is None else added_calls,
        "bound": f"{bound}: {report.verdict(holds, f'ntsyncctl run adds too much to {name}')}",
    }


def wine(figures: Figures, report: Report) -> None:
    names = [name.removeprefix("instructions.") for name in figures.names if name.startswith("instructions.")]
    report.table([wine_row(figures, report, name) for name in names])
    report.verdict(bool(figures.get(OURS, "calls.poll_miss")), "system calls were not counted")
