# SPDX-License-Identifier: GPL-2.0
"""The raw results of a guest: its lines "figure DRIVER NAME VALUE"."""

OURS = "ours"
MAINLINE = "mainline"


class MeasureError(Exception):
    """Something that stops a benchmark, in words for the user."""


class Figures:
    """Drivers and names keep the order in which the guest first reported them."""

    def __init__(self, output: str) -> None:
        self.output = output
        self.kernel = "unknown"
        self._samples: dict[tuple[str, str], list[int]] = {}
        for line in output.splitlines():
            match line.split():
                case ["figure", "guest", "kernel", release]:
                    self.kernel = release
                case ["figure", driver, *name, value] if name and value.removeprefix("-").isdecimal():
                    self._samples.setdefault((driver, ".".join(name)), []).append(int(value))
                case ["figure", *_]:
                    raise MeasureError(f"cannot read the line '{line}'")
        self.drivers = list(dict.fromkeys(driver for driver, _ in self._samples))
        self.names = list(dict.fromkeys(name for _, name in self._samples))
        self.rivals = [driver for driver in self.drivers if driver != OURS]

    def samples(self, driver: str, name: str) -> list[int]:
        """A value for each round."""
        return self._samples.get((driver, name), [])

    def get(self, driver: str, name: str) -> int | None:
        """The last value, or None if the driver lacks the feature."""
        samples = self.samples(driver, name)
        return samples[-1] if samples else None

    def need(self, driver: str, name: str) -> int:
        value = self.get(driver, name)
        if value is None:
            raise MeasureError(f"{name} was not measured on {driver}")
        return value

    def by_driver(self, name: str) -> dict[str, int | None]:
        return {driver: self.get(driver, name) for driver in self.drivers}
