# SPDX-License-Identifier: GPL-2.0
"""Tables, bounds, charts and the manual, from made-up figures. No guest is booted."""

from pathlib import Path

import pytest

from measure import __main__ as commands
from measure import charts, driver, guests, manual
from measure.benchmarks import BENCHMARKS
from measure.figures import Figures, MeasureError
from measure.report import Report, duration


def figures(driver_name: str, values: dict[str, object]) -> str:
    return "".join(f"figure {driver_name} {name} {value}\n" for name, value in values.items())


OPERATION = "figure guest kernel 6.19.11\nfigure mainline set 500\nfigure ours set {}\n"
WAITS = figures("ours", {"rounds": 10} | {f"{path}.wait.worst": 1 for path in driver.PATHS})
GROWTH = figures("ours", {"a.b.10": 100, "a.b.1000": 100, "chain.4": 400, "chain.64": 6400})
ATOMICS = "".join(
    figures(name, {"set.own": 70, "set.locked": 3, "set.fences": 0, "set.common": 1}) for name in ("mainline", "ours")
)
LOCKS = "cost 1 1 A\nwait 1 1 B\ncontrol 2 1 C\n"
WINE = figures("ours", {"calls poll_miss": 1})


def wine(name: str) -> str:
    return WINE + figures("ours", {f"instructions {name}": 1000}) + figures("run", {f"instructions {name}": "{}"})


@pytest.fixture(autouse=True)
def own_files(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(commands, "RESULTS", tmp_path)
    monkeypatch.setattr(driver, "TARGETS", tmp_path / "targets")
    driver.TARGETS.write_text("# operation NSPA target limit\nset 900 400 420\n")


def report_of(name: str, output: str) -> Report:
    return BENCHMARKS[name].report(Figures(output))


@pytest.mark.parametrize(
    ("name", "output", "last_good", "first_bad"),
    [
        ("operations", OPERATION, 420, 421),
        ("operations", OPERATION.replace("6.19.11", "7.3.0"), 499, 500),
        ("atomics", ATOMICS + "figure ours set.locked {}", 3, 4),
        ("atomics", ATOMICS + "figure ours set.fences {}", 0, 1),
        ("atomics", ATOMICS + "figure ours set.common {}", 1, 2),
        ("latency", WAITS + "figure ours mutex.wait.worst {}", 50_000, 50_001),
        ("latency", WAITS + "figure ours chain.wait.worst {}", 250_000, 250_001),
        ("strangers", "figure ours queue {}", 30_000, 30_001),
        ("growth", GROWTH + "figure ours a.b.1000 {}", 120, 121),
        ("growth", GROWTH + "figure ours chain.64 {}", 120 * 64, 121 * 64),
        (
            "growth",
            GROWTH + f"figure mainline {driver.MAY_GROW}.1000 9\nfigure ours {driver.MAY_GROW}.1000 {{}}",
            9,
            10,
        ),
        ("memory", "figure mainline event 600\nfigure ours event {}", 602, 603),
        ("handles", "bare 100\na 100\nb 100\nc {}", 110, 111),
        ("locks", LOCKS + "cost {} 50 a lock", 50, 51),
        ("locks", LOCKS + "wait {} 100 a lock", 105, 106),
        ("locks", LOCKS + "control {} 100 a lock", 106, 105),
        ("wine", wine("ping_pong"), 1050, 1051),
        ("wine", wine("start_process"), 1020, 1021),
        ("wine", wine("resident_KiB"), 2023, 2024),
        ("wine", wine("poll_miss").format(1000) + "figure run calls poll_miss {}", 1, 2),
    ],
)
def test_each_bound_is_exact(name: str, output: str, last_good: int, first_bad: int) -> None:
    assert report_of(name, output.format(last_good)).misses == []
    assert len(report_of(name, output.format(first_bad)).misses) == 1


@pytest.mark.parametrize("name", [name for name in BENCHMARKS if not name.startswith("client-")])
@pytest.mark.parametrize("output", ["", "figure mainline event 1"])
def test_no_figures_of_ours_is_a_failure(name: str, output: str) -> None:
    (commands.RESULTS / f"{name}.figures").write_text(output)
    with pytest.raises(MeasureError, match="failed or missed"):
        commands.run_benchmarks([name], again=True)


def test_table_of_operations_with_a_peer() -> None:
    assert str(report_of("operations", OPERATION.format(410) + "figure peer other 1")).splitlines()[:5] == [
        "| instructions | mainline | ours | peer | ours / mainline | ours / peer | NSPA, recorded | target |      |",
        "|--------------|---------:|-----:|-----:|----------------:|------------:|---------------:|-------:|-----:|",
        "| set          |      500 |  410 |    – |            0.82 |           – |            900 |    400 | over |",
        "",
        "- Ours against mainline, geometric mean of 1 operations: 0.82",
    ]


def test_throughput_is_a_median_with_its_range() -> None:
    runs = "".join(f"figure ours a {value}\n" for value in (90_000, 5_000, 20_000))
    assert "| 20 (5.0–90) |" in str(report_of("throughput", runs))


def test_durations() -> None:
    assert [duration(ns) for ns in (None, 12_340, 123_400, 1_234_000)] == ["–", "12.3 µs", "123 µs", "1.2 ms"]


def test_garbled_input_is_named() -> None:
    with pytest.raises(MeasureError, match="figure ours set 1x"):
        Figures("figure ours set 1x")
    driver.TARGETS.write_text("set 900")
    with pytest.raises(MeasureError, match="set 900"):
        driver.read_targets()


def test_a_failed_run_leaves_no_results() -> None:
    commands.measure("memory", lambda: "figure ours event 1")
    with pytest.raises(MeasureError, match="status 1"):
        commands.measure("memory", lambda: guests.run("false"))
    assert commands.saved("memory") is None


def test_only_blocks_with_results_are_replaced() -> None:
    page = "a\n<!-- bench one -->\n{}\n<!-- end -->\nb\n<!-- bench two -->\nold\n<!-- end -->\n"
    assert manual.fill_in(page.format("old"), {"one": r"\1 new"}) == page.format("\n\\1 new\n")


def test_a_block_without_its_end_swallows_no_text() -> None:
    with pytest.raises(MeasureError):
        manual.fill_in("<!-- bench one -->\nprose\n<!-- bench two -->\n<!-- end -->\n", {"one": "new"})


def test_each_block_of_the_manual_has_a_benchmark() -> None:
    names = {name for page in guests.ROOT.glob("docs/*.md") for name in manual.BEGINNING.findall(page.read_text())}
    assert names - set(BENCHMARKS) == {"setup"}


def test_the_picture_shows_the_figures_and_repeats(tmp_path: Path) -> None:
    native = figures("mainline", {"direct.missed": 41, "chain.missed": 42})
    native += figures("ours", {"periods": 50, "direct.missed": 0, "chain.missed": 1, "chain.holders": 3})
    for file in ("a.svg", "b.svg"):
        charts.demo(Figures(native), Figures("| LATE BUFFERS of 30 (each) | 29 | 2 |"), tmp_path / file)
    picture = (tmp_path / "a.svg").read_text()
    assert picture == (tmp_path / "b.svg").read_text()
    for label in ("41 of 50 without ", "0 of 50 with ", "42 of 50 without ", "29 of 30 without ", "2 of 30 with "):
        assert label in picture
