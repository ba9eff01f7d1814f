"""What every method of projecting paths returns, and the limits on what it may claim."""

import math
from dataclasses import dataclass

from analysis.estimate import Bounded, NoEstimate

CONFIDENCE = 0.9
_REACH = 10.0  # No life is given beyond this many times the hours tested,
LIMIT = 100.0  # and a bound beyond this many is infinite.
FEWEST_UNITS = 3


@dataclass(frozen=True)
class UnitLife:
    hours: Bounded | NoEstimate
    observed: bool = False


@dataclass(frozen=True)
class Forecast:
    """Bounds are two-sided, at `CONFIDENCE`. Those of the B-lives are for the population."""

    model: str
    shapes: dict[str, float]  # The weight of each that has any.
    b10: Bounded | NoEstimate
    b50: Bounded | NoEstimate
    units: tuple[UnitLife, ...]


def supported(life: Bounded, duration: float) -> Bounded | NoEstimate:
    if not life.value <= _REACH * duration:
        return NoEstimate(f"the threshold is not reached within {_REACH:g} times the hours tested")
    high = life.high if life.high < 0.999 * LIMIT * duration else math.inf
    return Bounded(life.value, min(life.low, life.value), max(high, life.value))


def too_few(units: int) -> NoEstimate | None:
    enough = units >= FEWEST_UNITS
    return None if enough else NoEstimate(f"{FEWEST_UNITS} units are needed; there are {units}")
