import numpy as np
import pytest

from analysis.positions import median_ranks


def test_with_no_survivors_they_are_benards():
    hours, shares = median_ranks([30, 10, 20], [])
    assert (hours.tolist(), shares) == (
        [10, 20, 30],
        pytest.approx(np.array([0.7, 1.7, 2.7]) / 3.4),
    )


def test_survivors_raise_the_later_ranks_by_johnsons_rule():
    """Each rank rises by (n + 1 - the last rank) / (1 + the units left)."""
    _, shares = median_ranks([30, 49, 82, 90, 96], [10, 45, 100])
    ranks = [9 / 8, 9 / 8 + 7.875 / 6, 3.75, 5.0625, 6.375]
    assert shares == pytest.approx((np.array(ranks) - 0.3) / 8.4)
