import itertools

import numpy as np
import pytest

from analysis.estimate import NoEstimate
from analysis.quality.control import individuals
from analysis.quality.gauge import Gauge, gauge_study


def study(cube):
    parts, operators, _ = zip(*itertools.product(*map(range, cube.shape)), strict=True)
    return gauge_study(parts, operators, cube.ravel())


def standard(count):
    return (np.arange(count) - (count - 1) / 2) / np.arange(count).std(ddof=1)


def test_fans_gauge_study():
    """Sixteen LEDs, five times each, built to have the paper's mean squares."""
    means = standard(16) * np.sqrt(0.99938**2 + 0.15594**2 / 5)
    found = study(means[:, None, None] + 0.15594 * standard(5))
    assert (found.part, found.total) == pytest.approx((0.99938, 1.01147), abs=1e-5)
    assert found.percent == pytest.approx(15.42, abs=0.005)
    assert (found.verdict, found.reproducibility) == ("marginal", None)


@pytest.mark.parametrize("interaction", [0, 0.5])
def test_known_components_are_recovered(interaction):
    normal = np.random.default_rng(0).normal
    cube = 2 * standard(60)[:, None, None] + 0.4 * standard(20)[:, None]
    found = study(cube + normal(0, interaction, (60, 20, 1)) + normal(0, 0.6, (60, 20, 3)))
    expected = 0.6, np.hypot(0.4, interaction), 2
    assert (found.repeatability, found.reproducibility, found.part) == pytest.approx(expected, 0.05)
    assert (found.interaction_p < 0.05) == bool(interaction)


def test_verdicts():
    verdicts = [Gauge(s, None, (1 - s * s) ** 0.5).verdict for s in (0.099, 0.101, 0.299, 0.301)]
    assert verdicts == ["acceptable", "marginal", "marginal", "unacceptable"]


def test_studies_that_show_nothing():
    assert "resolution" in study(np.ones((3, 2, 2))).reason
    assert "twice" in study(np.arange(6.0).reshape(3, 2, 1)).reason
    assert "equally" in gauge_study(list("aabbb"), list("xxxxx"), np.arange(5.0)).reason


def test_limits_are_2_66_mean_moving_ranges_out():
    chart = individuals(np.array([9.0, 11] * 10 + [16] + [10.5] * 8), baseline=20)
    assert (chart.low, chart.high) == pytest.approx((10 - 2.66 * 2, 10 + 2.66 * 2), abs=0.005)
    assert (chart.beyond, chart.shifted) == ((20,), (27, 28))
    assert isinstance(individuals(np.ones(20)), NoEstimate)
    assert isinstance(individuals(np.arange(9.0)), NoEstimate)


def test_a_stable_process_signals_as_often_as_chance_says():
    chart = individuals(np.random.default_rng(0).normal(size=200_000))
    assert (len(chart.beyond), chart.beyond_by_chance) == pytest.approx((540, 540), 0.12)
