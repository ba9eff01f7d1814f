"""Designs of experiments: a row for each cell, holding each factor's level, counted from 0."""

import itertools
from collections.abc import Sequence

from analysis.estimate import NoEstimate

Rows = tuple[tuple[int, ...], ...]

# Adding 0, 1 and 2 to each row of this difference matrix gives the last six columns of L18.
_DIFFERENCES = ("000000", "001122", "010212", "022110", "012021", "021201")


def full_factorial(levels: Sequence[int]) -> Rows:
    return tuple(itertools.product(*map(range, levels)))


def l18(levels: Sequence[int]) -> Rows | NoEstimate:
    """Three-level factors take Taguchi's columns 2 to 8 in order. One level is a constant."""
    if max(levels) > 3 or levels.count(2) > 1 or levels.count(3) > 7:
        return NoEstimate("L18 holds one factor of two levels and up to seven of three")
    rows = []
    for (block, offsets), shift in itertools.product(enumerate(_DIFFERENCES), range(3)):
        threes = iter([block % 3, *((int(offset) + shift) % 3 for offset in offsets)])
        rows.append(tuple(next(threes) if n == 3 else (n - 1) * (block // 3) for n in levels))
    return tuple(rows)
