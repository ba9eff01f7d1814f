"""What is known of one LED, and the watches that confirm its failure."""

import math
from dataclasses import dataclass, field
from typing import Literal

from rig.records import Bounded, Crossing, Failed, JunctionRow, KFactorRow

_PATH_POINTS = 128


@dataclass
class Watch:
    """Counts consecutive readings beyond a level. One reading back inside starts it afresh."""

    last_inside: tuple[float, float] = (0.0, 1.0)  # Stress hours and value.
    first_beyond: tuple[float, float] | None = None
    count: int = 0

    def see(self, hours: float, value: float, beyond: bool, scans: int = 1) -> None:
        if beyond:
            self.first_beyond = self.first_beyond or (hours, value)
            self.count += scans
        else:
            self.last_inside, self.first_beyond, self.count = (hours, value), None, 0


@dataclass
class LightPath:
    """Maintenance against stress hours, averaged into a bounded number of equal bins."""

    points: list[tuple[float, float]] = field(default_factory=list)
    bin_size: int = 1
    sums: tuple[int, float, float] = (0, 0.0, 0.0)
    since_hours: float = 0.0

    def add(self, hours: float, value: float) -> None:
        count, sum_hours, sum_values = self.sums
        self.sums = count, sum_hours, sum_values = count + 1, sum_hours + hours, sum_values + value
        if count < self.bin_size:
            return
        self.points.append((sum_hours / count, sum_values / count))
        self.sums = 0, 0.0, 0.0
        if len(self.points) == _PATH_POINTS:
            pairs = zip(self.points[::2], self.points[1::2], strict=True)
            self.points = [((t0 + t1) / 2, (y0 + y1) / 2) for (t0, y0), (t1, y1) in pairs]
            self.bin_size *= 2


@dataclass
class Channel:
    stress_hours: float = 0.0
    maintenance: float | None = None
    voltage_ratio: float | None = None
    sweep: list[tuple[float, float]] = field(default_factory=list)
    k_factor: KFactorRow | str = "not calibrated"
    first_junction: JunctionRow | None = None
    rth_js_k_per_w: float | None = None
    path: LightPath = field(default_factory=LightPath)
    l70_watch: Watch = field(default_factory=Watch)
    light_watch: Watch = field(default_factory=Watch)
    voltage_watch: Watch = field(default_factory=Watch)
    open_watch: Watch = field(default_factory=Watch)
    short_watch: Watch = field(default_factory=Watch)
    l70: Crossing | None = None
    projection: Bounded | str = "not aged yet"
    failure: Failed | None = None
    off_reason: str | None = None

    @property
    def state(self) -> Literal["ok", "failed", "retired"]:
        return "failed" if self.failure else "retired" if self.off_reason else "ok"

    @property
    def life(self) -> tuple[float, float] | None:
        """The bounds of its life in stress hours, or None if nothing is known of it.

        A survivor is known good only up to its last reading inside the light criterion.
        """
        if self.failure:
            return self.failure.crossing.after_hours, self.failure.crossing.by_hours
        good_until = self.light_watch.last_inside[0]
        return (good_until, math.inf) if good_until else None

    def observe(
        self,
        light: float | None,
        voltage_ratio: float | None,
        light_level: float,
        voltage_level: float,
        scans: int = 1,
    ) -> None:
        """Takes one comparison with the baseline, made of this many scans."""
        hours = self.stress_hours
        if light is not None:
            self.maintenance = light
            self.path.add(hours, light)
            self.l70_watch.see(hours, light, light < 0.7, scans)
            self.light_watch.see(hours, light, light < light_level, scans)
        if voltage_ratio is not None:
            self.voltage_ratio = voltage_ratio
            self.voltage_watch.see(hours, voltage_ratio, voltage_ratio > voltage_level, scans)
