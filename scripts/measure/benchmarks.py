# SPDX-License-Identifier: GPL-2.0
"""The list of benchmarks: how each is run, and which function makes its table."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from . import driver, guests, userspace
from .figures import Figures
from .report import Report


class Benchmark(NamedTuple):
    about: str
    run: Callable[[], str]
    tabulate: Callable[[Figures, Report], None]

    def report(self, figures: Figures) -> Report:
        report = Report()
        self.tabulate(figures, report)
        return report


def bench(name: str) -> Callable[[], str]:
    """Runs a part of userspace-tests/bench on each driver, with a clock that counts instructions."""
    return partial(guests.on_each_driver, "bench", name)


def on_two_cpus() -> str:
    # The drivers take turns, so that drift hits all alike. Idle CPUs poll, since a virtual CPU
    # that halts takes far longer to wake than anything a driver does.
    return guests.on_each_driver("bench", "throughput", rounds=9, options=("--cpus", "2", "--append", "idle=poll"))


BENCHMARKS = {
    "operations": Benchmark("instructions for each operation", bench("operations"), driver.operations),
    "atomics": Benchmark("its locked instructions, fences and shared cache lines", guests.atomics, driver.atomics),
    "latency": Benchmark("a real-time thread's wait under load; also draws a chart", bench("latency"), driver.latency),
    "strangers": Benchmark("its wait beside another program's longest calls", bench("strangers"), driver.strangers),
    "growth": Benchmark("how costs grow with waiters, requests and chains", bench("growth"), driver.growth),
    "throughput": Benchmark("waits a second on two CPUs, in wall time", on_two_cpus, driver.throughput),
    "memory": Benchmark("kernel memory for each event", bench("memory"), driver.memory),
    "handles": Benchmark("what each layer of the crate adds to the bare ioctls", guests.handles, userspace.handles),
    "locks": Benchmark("the real-time locks, against glibc's", guests.locks, userspace.locks),
    "client-inversions": Benchmark(
        "how long the handle layer holds up an audio thread",
        partial(guests.c_benchmark, "benches/inversions.c"),
        userspace.as_printed,
    ),
    "client-io": Benchmark(
        "I/O on the calling thread, against a round trip to a server",
        partial(guests.c_benchmark, "benches/io.c", "examples/file_server.c"),
        userspace.as_printed,
    ),
    "wine": Benchmark(
        "what a Windows program pays, and what `ntsyncctl run` adds",
        partial(guests.under_wine, "cost", "each-setup"),
        userspace.wine,
    ),
}
