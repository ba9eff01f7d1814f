"""What every analysis returns: numbers with their bounds, or the reason that there are none."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Bounded:
    """An estimate with two-sided bounds. The result that holds it gives their confidence."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class NoEstimate:
    reason: str
