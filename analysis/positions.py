"""Where failures lie on a probability plot."""

import numpy as np
from numpy.typing import ArrayLike

from analysis.estimate import Floats


def median_ranks(failures: ArrayLike, survivors: ArrayLike) -> tuple[Floats, Floats]:
    """The failure times in order, and the share failed at each.

    Johnson's ranks allow for units that left the test earlier; Benard's formula makes them shares.
    """
    failed, left = np.sort(np.asarray(failures, float)), np.sort(np.asarray(survivors, float))
    units = len(failed) + len(left)
    at_risk = units - np.arange(len(failed)) - np.searchsorted(left, failed)
    ranks = (units + 1) * (1 - np.cumprod(at_risk / (at_risk + 1)))
    return failed, (ranks - 0.3) / (units + 0.4)
