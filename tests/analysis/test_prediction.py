import math

import pytest
from scipy import stats

from analysis.prediction import rates


def test_handbook_formulas():
    assert rates.parts_count(10, 2, 3) == 60
    assert rates.parts_stress(2, 3, 5, 7, 10, 2) == 820
    assert rates.parts_stress(2, 3, 5, 7, 10, pi_v=2, pi_b=3, pi_s=2) == 2220
    die = rates.rdf_die(1e-3, 1e4, 2000, 3, [(2, 0.25), (1, 0.5)])
    assert die == pytest.approx(7.96585, rel=1e-5)
    assert rates.rdf_package(2, 5, [(100, 10)]) == pytest.approx(13.1623, rel=1e-5)
    assert rates.similarity(100, [(0.75, 2), (0.25, 0.4)]) == pytest.approx(160)


@pytest.mark.parametrize("failures", [0, 1, 7])
def test_the_demonstrated_rate_is_the_poisson_bound(failures):
    fit = rates.demonstrated(failures, 2e6)
    assert stats.poisson.cdf(failures, fit * 2e-3) == pytest.approx(0.4)


def test_reliability():
    assert rates.reliability(1000, 1e6) == pytest.approx(1 / math.e)
