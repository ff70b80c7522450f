# SPDX-License-Identifier: GPL-2.0
"""The pictures of the manual. The same figures give the same file, byte for byte."""

from itertools import product
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .demo import native_dropouts, windows_dropouts
from .driver import PATHS, SPANS
from .figures import MAINLINE, OURS, Figures

# Told apart with any colour vision; where two curves coincide, the dashes let both show.
COLOURS = {OURS: "#0072b2", MAINLINE: "#d55e00", "peer": "#009e73"}
DASHES = {OURS: "solid", MAINLINE: "dashed", "peer": "dotted"}

matplotlib.rcParams.update({"svg.hashsalt": "ntsync-rs", "svg.fonttype": "none"})
matplotlib.rcParams.update({"axes.spines.top": False, "axes.spines.right": False})


def save(picture: Figure, file: Path) -> None:
    picture.savefig(file, metadata={"Date": None, "Creator": None})


def draw_curve(panel: Axes, figures: Figures, driver: str, name: str) -> None:
    rounds = figures.need(OURS, "rounds")
    points = {n / rounds: ns for n in range(1, rounds + 1) if (ns := figures.get(driver, f"{name}.slowest.{n}"))}
    if not points:
        height = 0.85 - 0.15 * figures.drivers.index(driver)
        panel.text(0.98, height, f"not on {driver}", color=COLOURS[driver], ha="right", transform=panel.transAxes)
    (curve,) = panel.plot(list(points.values()), list(points), color=COLOURS[driver], linestyle=DASHES[driver])
    curve.set(marker="o", markersize=4, markevery=[0] if points else None)


def latency(figures: Figures, file: Path) -> None:
    picture = Figure(figsize=(9, 7.5), layout="constrained")
    panels = picture.subplots(len(PATHS), len(SPANS), sharex=True, sharey=True).flatten()
    for panel, (path, span) in zip(panels, product(PATHS, SPANS), strict=True):
        panel.set(title=f"{PATHS[path]}: {SPANS[span]}", xscale="log", yscale="log", xlim=(1e3, 1e8), ylim=(7e-4, 2))
        panel.set_xticks([1e3, 1e4, 1e5, 1e6, 1e7, 1e8], ["1 µs", "10 µs", "100 µs", "1 ms", "10 ms", "100 ms"])
        panel.set_yticks([1, 0.1, 0.01, 0.001], ["100%", "10%", "1%", "0.1%"])
        panel.minorticks_off()
        panel.grid(alpha=0.3)
        for driver in figures.drivers:
            draw_curve(panel, figures, driver, f"{path}.{span}")
    panels[0].legend(panels[0].lines, figures.drivers, loc="upper right")
    picture.suptitle("Latency of a FIFO 80 thread under load", fontweight="bold")
    picture.supylabel(f"share of {figures.need(OURS, 'rounds')} rounds that took at least this long", fontsize=10)
    picture.supxlabel("Emulated time, one nanosecond for each instruction. A dot is the worst round.", fontsize=10)
    save(picture, file)


def demo(native: Figures, windows: Figures, file: Path) -> None:
    scenes = {
        "A Windows program under Wine\nshares a lock with its window": windows_dropouts(windows),
        "A Linux program shares\na lock with one other thread": native_dropouts(native, "direct"),
        f"The same, through a chain\nof {native.need(OURS, 'chain.holders')} locks": native_dropouts(native, "chain"),
    }
    picture = Figure(figsize=(8, 3.3), layout="constrained")
    panel = picture.subplots()
    for row, (periods, before, after) in enumerate(scenes.values()):
        for offset, driver, late in ((-0.19, MAINLINE, before), (0.19, OURS, after)):
            colour = COLOURS[driver]
            bar = panel.barh(row + offset, 100 * late / periods, height=0.36, color=colour, edgecolor=colour)
            label = f"{late} of {periods} {'with' if driver == OURS else 'without'} ntsync-rs"
            panel.bar_label(bar, [label], padding=5, color=colour, fontweight="bold")
    panel.set_yticks(range(len(scenes)), list(scenes))
    panel.set_xticks(range(0, 101, 25), [f"{share}%" for share in range(0, 101, 25)])
    panel.set(xlim=(0, 100), xlabel="buffers that were late, under emulation")
    panel.invert_yaxis()
    picture.suptitle("Audio on a busy CPU: each late buffer is a click", fontweight="bold")
    save(picture, file)
