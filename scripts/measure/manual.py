# SPDX-License-Identifier: GPL-2.0
"""Copies results into the manual, between the lines "<!-- bench NAME -->" and "<!-- end -->"."""

import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

from . import guests
from .figures import Figures, MeasureError

BEGINNING = re.compile(r"^<!-- bench (\S+) -->$", re.MULTILINE)
BLOCK = re.compile(BEGINNING.pattern + r"(?:(?!<!-- bench ).)*?^<!-- end -->$", re.MULTILINE | re.DOTALL)


def describe_setup(figures: Figures) -> str:
    qemu = re.findall(r"version ([0-9.]+)", guests.run("qemu-system-x86_64", "--version"))[0]
    cpu = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    return (
        f"Guest: Linux {figures.kernel} with PREEMPT_RT (`scripts/config/release.config`), in QEMU {qemu}.\n"
        f"Host: {len(os.sched_getaffinity(0))} cores of {cpu}."
    )


def fill_in(page: str, results: Mapping[str, str]) -> str:
    """A block that has no result stays as it is."""
    if BEGINNING.findall(page) != BLOCK.findall(page):
        raise MeasureError("a line <!-- bench NAME --> has no <!-- end -->")

    def replace(block: re.Match[str]) -> str:
        name = block[1]
        return f"<!-- bench {name} -->\n\n{results[name]}\n\n<!-- end -->" if name in results else block[0]

    return BLOCK.sub(replace, page)


def update(docs: Path, results: Mapping[str, str], pictures: list[Path]) -> None:
    if not results and not pictures:
        raise MeasureError("no results yet: run make bench or make run")
    for file in sorted(docs.glob("*.md")):
        page = file.read_text()
        file.write_text(fill_in(page, results))
        for name in BEGINNING.findall(page):
            print(f"docs/{file.name}: {name} is {'updated' if name in results else 'kept, since it has no results'}")
    for picture in pictures:
        shutil.copy(picture, docs)
        print(f"docs/{picture.name} is updated")
