# SPDX-License-Identifier: GPL-2.0
"""The tables and bounds of the driver's benchmarks, whose programs are in userspace-tests/bench."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from statistics import geometric_mean, median_low
from typing import NamedTuple

from .figures import MAINLINE, OURS, Figures, MeasureError
from .report import DASH, Report, Row, duration, in_words, ratios, shown

TARGETS = Path(__file__).with_name("targets")
# The one operation that is a worst case, and not a cost.
DELAY = "bystander_delay"

SHARING = {"locked": "locked instructions", "fences": "fences", "common": "common cache lines"}

PATHS = {"mutex": "mutex", "chain": "chain of 12", "event": "EVENT_SET_PI", "channel": "channel"}
SPANS = {"wake": "signal to running", "wait": "whole wait"}
# A thread of the load that ran even once would take a tick, 1 ms, or more.
LONGEST_WAIT_NS = {"mutex": 50_000, "chain": 250_000, "event": 50_000, "channel": 50_000}
# Any of the stranger's long calls takes more than this.
LONGEST_WAIT_BESIDE_STRANGER_NS = 30_000

MOST_GROWTH = 1.2
# Each of these has to be looked at, since any may have become satisfiable.
MAY_GROW = "unsatisfied_wait-alls.pass_over"
# Shorter chains are mostly the fixed cost of a wait.
SHORT_CHAIN, LONG_CHAIN = 4, 64
# Slabs are counted whole, so equal objects can differ by a byte or two.
MEMORY_RESOLUTION = 2


class Target(NamedTuple):
    nspa: int
    target: int
    limit: int


def read_targets() -> dict[str, Target]:
    targets = {}
    for line in TARGETS.read_text().splitlines():
        match line.partition("#")[0].split():
            case []:
                pass
            case [name, *numbers] if len(numbers) in (2, 3) and "".join(numbers).isdecimal():
                targets[name] = Target(int(numbers[0]), int(numbers[1]), limit=int(numbers[-1]))
            case _:
                raise MeasureError(f"{TARGETS}: '{line}' is not OPERATION NSPA TARGET [LIMIT]")
    return targets


def judge_operation(figures: Figures, report: Report, name: str, target: Target | None) -> str:
    ours, mainline = figures.get(OURS, name), figures.get(MAINLINE, name)
    if ours is None:
        return report.verdict(False, f"{name} was not measured")
    if mainline is not None and name != DELAY and ours >= mainline:
        return report.verdict(False, f"{name} costs {ours}, and mainline's {mainline}")
    if target is None:
        return ""
    if target.target < ours <= target.limit:
        return "over"
    return report.verdict(ours <= target.limit, f"{name} costs {ours}, above {target.limit}")


def mean_against(figures: Figures, title: str, costs: Mapping[str, int | None]) -> list[str]:
    shares = [
        ours / cost for name, cost in costs.items() if name != DELAY and cost and (ours := figures.get(OURS, name))
    ]
    if not shares:
        return []
    return [f"- Ours against {title}, geometric mean of {len(shares)} operations: {geometric_mean(shares):.2f}"]


def operations(figures: Figures, report: Report) -> None:
    targets = read_targets()
    # Targets hold for the kernel that they were set on. On any kernel, ours must cost less than mainline's.
    targets_apply = figures.kernel.startswith("6.19.")
    rows = []
    for name, target in targets.items():
        row: Row = {"instructions": name, **figures.by_driver(name), **ratios(figures.by_driver(name))}
        if targets_apply:
            row |= {"NSPA, recorded": target.nspa, "target": target.target}
        row[""] = judge_operation(figures, report, name, target if targets_apply else None)
        rows.append(row)
    report.table(rows)

    means = []
    for driver in figures.rivals:
        means += mean_against(figures, driver, {name: figures.get(driver, name) for name in targets})
    if targets_apply:
        cheaper = {name: min(nspa, figures.get(MAINLINE, name) or nspa) for name, (nspa, *_) in targets.items()}
        means += mean_against(figures, "the cheaper of mainline and NSPA", cheaper)
        as_wine = {name: cost for name, cost in cheaper.items() if name.startswith("wine_")}
        means += mean_against(figures, "the cheaper of the two in the `wine_` rows", as_wine)
    report.text(*means, f"- An ioctl that does nothing: {shown(figures.get(OURS, 'empty_ioctl'))}")


def atomics(figures: Figures, report: Report) -> None:
    rows = []
    for name in (name.removesuffix(".own") for name in figures.names if name.endswith(".own")):
        row: Row = {"mainline / ours": name}
        excess = []
        for column, heading in SHARING.items():
            mainline, ours = (figures.need(driver, f"{name}.{column}") for driver in (MAINLINE, OURS))
            row[heading] = f"{mainline} / {ours}"
            # Threads that create objects share the device and the table of fds, so they cannot keep apart.
            if ours > mainline and (name, column) != ("create_close", "common"):
                excess.append(heading)
        row["no more"] = report.verdict(not excess, f"{name} has more {' and '.join(excess)} than on mainline")
        row["instructions in our module"] = figures.need(OURS, f"{name}.own")
        rows.append(row)
    report.table(rows)


def latency(figures: Figures, report: Report) -> None:
    rows = []
    for path, span, driver in product(PATHS, SPANS, figures.drivers):
        worst = figures.get(driver, f"{path}.{span}.worst")
        row: Row = {
            "through": PATHS[path],
            "time of": SPANS[span],
            "driver": driver,
            "median": duration(figures.get(driver, f"{path}.{span}.median")),
            "99%": duration(figures.get(driver, f"{path}.{span}.p99")),
            "worst": duration(worst),
        }
        if driver == OURS and span == "wait":
            holds = worst is not None and worst <= LONGEST_WAIT_NS[path]
            row["bound"] = duration(LONGEST_WAIT_NS[path])
            row[""] = report.verdict(holds, f"the worst wait through the {PATHS[path]} is {duration(worst)}")
        rows.append(row)
    report.table(rows, labels=3)


def strangers(figures: Figures, report: Report) -> None:
    rows = []
    for name in figures.names:
        ours = figures.get(OURS, name)
        holds = ours is not None and ours <= LONGEST_WAIT_BESIDE_STRANGER_NS
        row: Row = {"the stranger has": in_words(name)}
        row |= {driver: duration(wait) for driver, wait in figures.by_driver(name).items()}
        row[f"at most {duration(LONGEST_WAIT_BESIDE_STRANGER_NS)}"] = report.verdict(
            holds, f"the wait beside a stranger's {name} is too long"
        )
        rows.append(row)
    report.table(rows)


def percent(factor: float) -> str:
    change = round((factor - 1) * 100)
    return f"{change:+}%" if change else "0%"


def growth_row(figures: Figures, report: Report, scene: str, driver: str) -> Row:
    crowd, operation = scene.split(".")
    costs = {size: figures.get(driver, f"{scene}.{size}") for size in ("10", "100", "1000")}
    fewest, most = costs["10"], costs["1000"]
    factor = most / fewest if most and fewest else None
    row: Row = {"number of": in_words(crowd), "instructions to": in_words(operation), "driver": driver, **costs}
    row["growth"] = percent(factor) if factor else None
    bound = f"at most {percent(MOST_GROWTH)}"
    if driver == OURS and scene == MAY_GROW:
        holds = most is not None and most <= figures.need(MAINLINE, f"{scene}.1000")
        row[bound] = report.verdict(holds, f"{scene} costs more than mainline's") + " (mainline's)"
    elif driver == OURS:
        holds = factor is not None and factor <= MOST_GROWTH
        row[bound] = report.verdict(holds, f"{scene} grows by {shown(row['growth'])}")
    return row


def chains(figures: Figures, report: Report) -> None:
    rows = []
    for links in (1, SHORT_CHAIN, 16, LONG_CHAIN):
        row: Row = {"chain length": links}
        for driver, cost in figures.by_driver(f"chain.{links}").items():
            row[f"{driver}, per link"] = None if cost is None else cost // links
        rows.append(row)
    report.table(rows, labels=0)

    short, long = (figures.need(OURS, f"chain.{links}") // links for links in (SHORT_CHAIN, LONG_CHAIN))
    change = percent(long / short)
    verdict = report.verdict(long / short <= MOST_GROWTH, f"a link of a long chain costs {change}")
    bound = f"at most {percent(MOST_GROWTH)}: {verdict}"
    report.text(f"- Cost per link, from {SHORT_CHAIN} links to {LONG_CHAIN}: {change} ({bound})")


def growth(figures: Figures, report: Report) -> None:
    scenes = [name.removesuffix(".1000") for name in figures.names if name.endswith(".1000")]
    rows = [growth_row(figures, report, scene, driver) for scene, driver in product(scenes, figures.drivers)]
    report.table(rows, labels=3)
    chains(figures, report)


def thousands(value: int) -> str:
    return f"{value / 1000:.1f}" if value < 10_000 else f"{value / 1000:.0f}"


def median_and_range(samples: list[int]) -> str:
    if not samples:
        return DASH
    return f"{thousands(median_low(samples))} ({thousands(min(samples))}–{thousands(max(samples))})"


def throughput(figures: Figures, report: Report) -> None:
    """Wall time follows the host's load, so there is no bound."""
    rows = []
    runs = 0
    for name in figures.names:
        samples = {driver: figures.samples(driver, name) for driver in figures.drivers}
        row: Row = {"1000 waits a second": in_words(name)}
        row |= {driver: median_and_range(values) for driver, values in samples.items()}
        row |= ratios({driver: median_low(values) if values else None for driver, values in samples.items()})
        rows.append(row)
        runs = len(figures.samples(OURS, name))
    report.table(rows)
    report.verdict(runs > 0, "there are no figures of our driver")
    report.text(f"- Medians of {runs} runs, with the lowest and the highest. More is better.")


def memory(figures: Figures, report: Report) -> None:
    sizes = figures.by_driver("event")
    excess = figures.need(OURS, "event") - figures.need(MAINLINE, "event")
    verdict = report.verdict(excess <= MEMORY_RESOLUTION, f"an event takes {excess} bytes more than mainline's")
    report.table([{"kernel memory": "bytes per event", **sizes, **ratios(sizes), "no more than mainline": verdict}])
