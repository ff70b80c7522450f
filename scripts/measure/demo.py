# SPDX-License-Identifier: GPL-2.0
"""The story that `make run` tells."""

import re
from typing import NamedTuple

from .figures import MAINLINE, OURS, Figures, MeasureError
from .report import Report, Row, duration


class Dropouts(NamedTuple):
    periods: int
    before: int
    after: int


def priority(level: int | None) -> str | None:
    if level is None:
        return None
    return f"FIFO {level}" if level else "ordinary"


def scene_table(figures: Figures, report: Report, scene: str, holder: str) -> None:
    heading = f"in {figures.need(OURS, 'periods')} periods"
    rows = []
    for title, name, show in (
        ("times the audio thread found the mutex held", "blocked", None),
        ("times the load ran while it waited", "overtaken", None),
        (f"highest priority of {holder}", "holder_prio", priority),
        ("average wait", "mean_wait", duration),
        ("longest wait", "longest_wait", duration),
        ("MISSED PERIODS (each an audible dropout)", "missed", None),
    ):
        row: Row = {heading: title}
        for driver, value in figures.by_driver(f"{scene}.{name}").items():
            row[driver] = show(value) if show else value
        rows.append(row)
    report.table(rows)


def native_dropouts(figures: Figures, scene: str) -> Dropouts:
    before, after = (figures.need(driver, f"{scene}.missed") for driver in (MAINLINE, OURS))
    return Dropouts(figures.need(OURS, "periods"), before, after)


def windows_dropouts(figures: Figures) -> Dropouts:
    """Reads the table that userspace-tests/windows/daw/compare prints."""
    row = re.search(r"LATE BUFFERS of (\d+)[^|]*\| *(\d+) *\| *(\d+) *\|", figures.output)
    if not row:
        raise MeasureError("the Windows program did not report its late buffers")
    return Dropouts(*map(int, row.groups()))


def story(figures: Figures, report: Report) -> None:
    def ours(name: str) -> int:
        return figures.need(OURS, name)

    period, audio_work, holder_work = (duration(ours(name)) for name in ("period", "audio_work", "holder_work"))
    report.text(
        f"On Linux {figures.kernel}, an audio thread at real-time priority {ours('audio_prio')} wakes every {period},"
        " takes a",
        f"mutex, and computes for {audio_work}. Ordinary threads hold that mutex for {holder_work} of work at",
        f"a time, and compete for the one CPU with a load of {ours('load_threads')} busy threads.",
    )
    report.text("1. Directly: an ordinary thread holds the mutex.")
    scene_table(figures, report, "direct", "the holder")
    report.text(
        f"2. Through a chain of {ours('chain.holders')}: the holder waits for another thread's mutex, and so on."
    )
    scene_table(figures, report, "chain", "the last in the chain")

    direct, chain = native_dropouts(figures, "direct"), native_dropouts(figures, "chain")
    report.text(
        "Whenever the load runs in place of the holder, the audio thread waits for threads far less",
        "urgent than itself: a priority inversion. Ours boosts the holder to the waiter's priority.",
        f"Missed periods: {direct.before + chain.before} on mainline, {direct.after + chain.after} on ours.",
        "(The guest's clock counts instructions, like a 1 GHz CPU, so the host's load does not show.)",
    )
    report.verdict(direct.after + chain.after == 0, "the audio thread lost periods on our driver")
