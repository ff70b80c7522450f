# SPDX-License-Identifier: GPL-2.0
"""What a benchmark prints: tables that read well in a terminal and are Markdown too."""

from collections.abc import Mapping, Sequence

from .figures import OURS

DASH = "–"

# A row maps headings to cells, so a new column is one more entry. None shows as a dash.
Row = dict[str, str | int | None]


class Report:
    def __init__(self) -> None:
        self.paragraphs: list[str] = []
        self.misses: list[str] = []

    def __str__(self) -> str:
        return "\n\n".join(self.paragraphs)

    def text(self, *lines: str) -> None:
        self.paragraphs.append("\n".join(lines))

    def verdict(self, holds: bool, complaint: str) -> str:
        """The word for a table's last column. A missed bound also fails the run."""
        if not holds:
            self.misses.append(complaint)
        return "met" if holds else "MISSED"

    def table(self, rows: Sequence[Row], labels: int = 1) -> None:
        """The first `labels` columns are set to the left, and the others to the right."""
        if not rows:
            self.misses.append("a table has no figures")
            return
        headings = dict.fromkeys(heading for row in rows for heading in row)
        columns = []
        for index, heading in enumerate(headings):
            cells = [heading, *(shown(row.get(heading, "")) for row in rows)]
            width = max(map(len, cells))
            align, rule_end = (str.ljust, "-") if index < labels else (str.rjust, ":")
            head, *body = (f" {align(cell, width)} " for cell in cells)
            columns.append([head, "-" * (width + 1) + rule_end, *body])
        self.text(*(f"|{'|'.join(line)}|" for line in zip(*columns, strict=True)))


def shown(cell: str | int | None) -> str:
    return DASH if cell is None else str(cell)


def in_words(name: str) -> str:
    return name.replace("_", " ")


def duration(ns: int | None) -> str:
    if ns is None:
        return DASH
    if ns >= 1_000_000:
        return f"{ns / 1e6:.1f} ms"
    return f"{ns / 1e3:.1f} µs" if ns < 100_000 else f"{ns / 1e3:.0f} µs"


def ratio(value: int | None, base: int | None) -> str:
    return f"{value / base:.2f}" if value is not None and base else DASH


def ratios(by_driver: Mapping[str, int | None]) -> Row:
    """The cells that set ours against each other driver."""
    ours = by_driver.get(OURS)
    return {f"ours / {driver}": ratio(ours, value) for driver, value in by_driver.items() if driver != OURS}
