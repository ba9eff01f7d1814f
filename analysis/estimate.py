"""What every analysis returns: numbers with their bounds, or the reason that there are none."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
FURTHEST = 6.0  # As in TM-21, an exponential is trusted to this many times the hours tested.


@dataclass(frozen=True)
class Bounded:
    """An estimate with two-sided bounds. The result that holds it gives their confidence."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class NoEstimate:
    reason: str

    if not TYPE_CHECKING:  # A type checker must still object.

        def __getattr__(self, name):
            """A script that takes it for a result then fails with the reason."""
            raise AttributeError(f"no {name}, as there is no estimate: {vars(self).get('reason')}")
