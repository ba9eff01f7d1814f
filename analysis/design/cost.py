"""What a test costs, after Fan, Yung and Pecht (2015)."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Schedule:
    units: int
    hours: float
    readout_hours: float

    @property
    def readouts(self) -> int:
        """Not counting the baseline."""
        return round(self.hours / self.readout_hours)

    def stretched(self, factor: float) -> "Schedule":
        return Schedule(self.units, self.hours * factor, self.readout_hours * factor)


@dataclass(frozen=True)
class Prices:
    per_unit: float
    per_reading: float  # Of one unit, once.
    per_unit_hour: float

    def cost(self, test: Schedule) -> float:
        readings = self.per_reading * (test.readouts + 1)
        return test.units * (self.per_unit + readings + self.per_unit_hour * test.hours)
