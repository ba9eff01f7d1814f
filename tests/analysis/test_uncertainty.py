import math
from dataclasses import astuple

import numpy as np
import pytest
from scipy import integrate, stats

from analysis.estimate import NoEstimate
from analysis.life.fit import fit_life
from analysis.life.sample import Sample
from analysis.uncertainty.calibration import calibrate
from analysis.uncertainty.inputs import Inputs, Variable
from analysis.uncertainty.pearson import Moments, pearson
from analysis.uncertainty.propagation import design, propagate
from analysis.uncertainty.surface import tabulated
from benchmarks.propagation import CASES, DEFEATED, case, errors


@pytest.mark.parametrize(
    ("kind", "skewness", "kurtosis"),
    [
        ("normal", 0, 3),
        ("I", 0.5, 2.9),
        ("II", 0, 2.4),
        ("III", -1, 4.5),
        ("IV", -0.5, 4),
        ("IV", 0.001, 3.0001),
        ("V", 1.5, 3 + 264 / 56),  # An inverse gamma of shape 11.
        ("VI", 1, 4.7),
        ("VII", 0, 4),
    ],
)
def test_pearson_densities_have_their_moments(kind, skewness, kurtosis):
    density = pearson(Moments(10, 2, skewness, kurtosis))
    assert density.kind == kind
    x = np.linspace(-110, 130, 48_001)
    heights = density.pdf(x)
    found = [integrate.trapezoid(heights * ((x - 10) / 2) ** k, x) for k in range(5)]
    assert found == pytest.approx([1, 0, 1, skewness, kurtosis], abs=1e-3)
    low = density.quantile(0.1)
    assert np.interp(low, x[1:], integrate.cumulative_trapezoid(heights, x)) == pytest.approx(
        0.1, abs=1e-4
    )
    assert (density.cdf(low), density.sf(low)) == pytest.approx((0.1, 0.9))


def test_impossible_moments_have_no_density():
    assert isinstance(pearson(Moments(0, 1, 2, 4)), NoEstimate)


@pytest.mark.parametrize("name", CASES)
def test_dimension_reduction_agrees_with_sampling(name):
    reference = propagate(*CASES[name], "latin-hypercube", draws=40_000).moments
    for method in ("2n+1", "4n+1"):
        assert (abs(errors(*CASES[name], method, reference)) < [1, 5]).all()


def test_interactions_defeat_dimension_reduction():
    assert propagate(*DEFEATED).moments.sd == pytest.approx(math.sqrt(2))
    assert propagate(*DEFEATED, "monte-carlo").moments.sd == pytest.approx(11**0.5, rel=0.02)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("uniform", stats.uniform(2, 3)),
        ("weibull", stats.weibull_min(2.5, scale=7)),
        ("lognormal", stats.lognorm(0.1, scale=4)),
    ],
)
def test_an_input_has_scipys_moments(name, truth):
    found = propagate(*case(lambda x: x, x=(truth.mean(), truth.std(), name))).moments
    skewness, excess = truth.stats("sk")
    assert astuple(found) == pytest.approx(
        (truth.mean(), truth.std(), skewness, excess + 3), abs=0.01
    )


@pytest.mark.parametrize(
    ("mu", "sigma", "mean"), [(7.305, 0.368, 1592), (9.468, 0.408, 14062), (9.324, 0.4, 12137)]
)
def test_ohs_mean_lives(mu, sigma, mean):
    model, inputs = case(lambda x: np.exp(x), x=(mu, sigma))
    x = np.linspace(0, 20, 401)
    density = propagate(model, inputs, log=True).density
    assert integrate.trapezoid(np.exp(x) * density.pdf(x), x) == pytest.approx(mean, abs=0.6)


@pytest.mark.parametrize(("method", "runs"), [("2n+1", 7), ("4n+1", 13)])
def test_a_correlated_sum_is_exact(method, runs):
    pair = {("x", "y"): 0.5}
    found = propagate(*case(lambda x, y, z: x - y + z, pair, x=(1, 2), y=(5, 3), z=(0, 1)), method)
    assert found.runs == runs
    assert astuple(found.moments) == pytest.approx((-4, math.sqrt(8), 0, 3), abs=1e-6)


def test_a_latin_hypercube_fills_every_stratum():
    x = design(Inputs({"x": Variable(0, 1)}), "latin-hypercube", draws=50)["x"]
    assert sorted((stats.norm.cdf(x) * 50).astype(int)) == list(range(50))


def test_a_table_is_interpolated_and_never_extrapolated():
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 30))
    model = tabulated({"x": x, "y": y}, x * y - x**2)
    assert model(x=np.array([0.5]), y=np.array([-0.2])) == pytest.approx(-0.35)
    with pytest.raises(ValueError, match="the table has x from"):
        model(x=np.array([1.5]), y=np.array([0.0]))


def censored(lives):
    end = np.quantile(lives, 0.7)
    return Sample.of(np.minimum(lives, end), np.where(lives < end, lives, np.inf))


def life(ambient, rth, watts):
    return 2e-9 * np.exp(0.91 / 8.617333e-5 / (273.15 + ambient + rth * watts))


def aged(watts, random, units=400):
    def inputs(values):
        spreads = Variable(85, values["ambient"]), Variable(80, values["rth"]), Variable(watts)
        return Inputs(dict(zip(("ambient", "rth", "watts"), spreads, strict=True)))

    return inputs, censored(life(random.normal(85, 2, units), random.normal(80, 8, units), watts))


RANGES = {"ambient": (0.2, 6), "rth": (1, 20)}


def test_two_powers_recover_both_spreads_with_30_percent_censored():
    random = np.random.default_rng(0)
    found = calibrate(life, RANGES, [aged(0.05, random), aged(0.6, random)])
    assert found.best == pytest.approx({"ambient": 2, "rth": 8}, rel=0.12)
    assert not found.inseparable


def test_one_power_cannot_separate_them():
    found = calibrate(life, RANGES, [aged(0.25, np.random.default_rng(0), 60)])
    assert found.inseparable == (("ambient", "rth"),)


def normal(values):
    return Inputs({"x": Variable(values["mu"], values.get("sigma", 0.4))})


def test_a_lognormal_life_gives_the_lognormal_fit_and_its_bounds():
    sample = censored(np.random.default_rng(4).lognormal(7.3, 0.4, 48))
    ranges = {"mu": (0, 40), "sigma": (0.01, 10)}  # So wide that the sweep misses the peak.
    found = calibrate(lambda x: np.exp(x), ranges, [(normal, sample)])
    fit = fit_life(sample, "lognormal", 0.9, "lr")
    assert found.loglik == pytest.approx(fit.loglik, abs=0.01)
    sigma = found.bounded(lambda values: values["sigma"])
    assert astuple(sigma) == pytest.approx(astuple(fit.parameters()["sigma"]), rel=0.01)


def test_the_sweep_finds_both_optima():
    def folded(values):
        return normal({"mu": values["root"] ** 2})

    sample = Sample.of([0, 40, 55, 75], [40, 55, 75, np.inf], [22, 29, 28, 21])
    found = calibrate(lambda x: np.exp(x), {"root": (-3, 3)}, [(folded, sample)])
    assert sorted(v["root"] for v, _ in found.optima) == pytest.approx([-2, 2], abs=0.02)


def test_a_model_that_misses_the_lives_gives_no_estimate():
    sample = censored(np.random.default_rng(1).lognormal(7.3, 0.4, 48))
    found = calibrate(lambda x: np.exp(x), {"mu": (5, 6.5)}, [(normal, sample)])
    assert "nowhere in the ranges" in found.reason
