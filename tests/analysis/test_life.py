import math
from dataclasses import astuple

import numpy as np
import pytest
from scipy import optimize, special, stats

from analysis.life.compare import by_mode, ratio_test, rows_by
from analysis.life.fit import fit_life
from analysis.life.no_failures import least_reliability, weibayes_life
from analysis.life.sample import Sample
from analysis.life.study import Population, ranking

INF = math.inf
DROP = stats.chi2.ppf(0.95, 1) / 2
MIXED = Sample.of([0, 30, 41, 55, 50, 70, 88, 90], [35, 45, 41, 55, INF, 80, 88, INF], 2)
CONTROL = [3900, 4700, 5200, 5600, 6100, 6500, 7000, 7600, 8300, 9100, 10400, 12000]
SCIPY = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, 0, scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, 0, math.exp(mu)),
    "normal": lambda mu, sigma: stats.norm(mu, sigma),
    "exponential": lambda scale: stats.expon(0, scale),
}


def lives(failures, survivors=()):
    return Sample.of([*failures, *survivors], [*failures, *[INF] * len(survivors)])


def values(fit):
    return [x.value for x in fit.parameters().values()]


def loglik(sample, distribution):
    low = np.where(sample.lower > 0, distribution.cdf(sample.lower), 0)
    exact, between = distribution.pdf(sample.lower), distribution.cdf(sample.upper) - low
    return sample.counts @ np.log(np.where(sample.lower == sample.upper, exact, between))


@pytest.mark.parametrize("model", SCIPY)
def test_every_kind_of_censoring_against_scipys_distributions(model):
    fit = fit_life(MIXED, model)
    best = np.array(values(fit))
    expected = SCIPY[model](*best)
    assert fit.loglik == pytest.approx(loglik(MIXED, expected))
    for nudge in (*np.eye(len(best)), *-np.eye(len(best))):
        assert loglik(MIXED, SCIPY[model](*best * (1 + 1e-5 * nudge))) < fit.loglik
    assert fit.lives([0.2])[0].value == pytest.approx(expected.ppf(0.2))
    assert fit.mttf().value == pytest.approx(expected.mean())
    assert fit.reliability(60).value == pytest.approx(expected.sf(60))
    assert fit.hazard(60).value == pytest.approx(expected.pdf(60) / expected.sf(60))


@pytest.mark.parametrize("model", [*SCIPY, "weibull3"])
def test_the_time_unit_does_not_matter(model):
    fit, scaled = (fit_life(lives(np.multiply(CONTROL, unit)), model) for unit in (1, 1e-7))
    assert np.array(astuple(scaled.mttf())) * 1e7 == pytest.approx(astuple(fit.mttf()), rel=1e-5)


@pytest.mark.parametrize(
    ("quantity", "scale"),
    [
        (lambda fit: fit.mttf(), lambda x, k: x / special.gamma(1 + 1 / k)),
        (lambda fit: fit.reliability(50), lambda x, k: 50 / (-math.log(x)) ** (1 / k)),
        (lambda fit: fit.hazard(50), lambda x, k: 50 * (k / 50 / x) ** (1 / k)),
    ],
)
def test_likelihood_ratio_bounds_lie_where_a_direct_profile_falls_far_enough(quantity, scale):
    failures, survivors = np.array([30.0, 52, 61]), np.array([70.0] * 9)
    fit = fit_life(lives(failures, survivors), bounds="lr")

    def cost(shape, bound):
        at = shape, 0, scale(bound, shape)
        law = stats.weibull_min
        return -law.logpdf(failures, *at).sum() - law.logsf(survivors, *at).sum()

    found = quantity(fit)
    assert found.low < found.value < found.high
    for bound in (found.low, found.high):
        profile = optimize.minimize_scalar(cost, bounds=(0.3, 12), args=(bound,))
        assert fit.loglik + profile.fun == pytest.approx(DROP, abs=1e-4)


def test_the_exponential_mean_is_total_time_over_failures():
    mean = fit_life(lives([10, 30], [60, 100]), "exponential").mttf()
    factor = math.exp(1.959964 / math.sqrt(2))
    assert astuple(mean) == pytest.approx((100, 100 / factor, 100 * factor))


def test_a_normal_means_likelihood_ratio_bounds_have_a_closed_form():
    mu = fit_life(lives(CONTROL), "normal", bounds="lr").parameters()["mu"]
    margin = np.std(CONTROL) * math.sqrt(math.expm1(2 * DROP / len(CONTROL)))
    assert astuple(mu) == pytest.approx(np.mean(CONTROL) + margin * np.array([0, -1, 1]), rel=1e-5)


def test_lognormal_with_a_negative_mu():
    fit = fit_life(lives([0.1, 0.2, 0.4, 0.8]), "lognormal")
    assert values(fit) == pytest.approx([-1.262864, 0.774962], rel=1e-5)


def test_bounds_on_reliability_stay_between_zero_and_one():
    found = fit_life(lives([300, 520, 610], [700] * 300)).reliability(5000)
    assert (found.value, found.high) == pytest.approx((0.36655, 0.99519), rel=1e-4)
    assert 1.5e-91 < found.low < 2.5e-91


def test_fans_mttf_and_b10():
    """Two inspections determine a Weibull exactly."""
    ages, law = [1500, 1700], stats.weibull_min(18.6158, 0, 1639.68)
    fit = fit_life(Sample.of([0, *ages], [*ages, INF], np.diff([0, *law.cdf(ages), 1])))
    assert (fit.mttf().value, fit.lives([0.1])[0].value) == pytest.approx((1593.30, 1452.98), 1e-5)


def test_a_threshold_is_found_where_there_is_an_interior_maximum():
    fit = fit_life(lives(CONTROL), "weibull3")
    assert values(fit) == pytest.approx([1.505229, 3913.626, 3653.664], rel=1e-5)
    assert (fit.reliability(3000).value, fit.hazard(3000).value) == (1, 0)
    assert fit.mttf().value == pytest.approx(stats.weibull_min.mean(1.505229, 3653.664, 3913.626))


def test_a_threshold_that_may_reach_the_first_failure_leaves_no_likelihood_ratio_bounds():
    found = fit_life(lives(CONTROL), "weibull3", bounds="lr").parameters()
    assert (found["shape"].low, found["shape"].high, found["threshold"].high) == (0, INF, 3900)


def test_likelihood_ratio_bounds_with_a_threshold_against_scipy():
    times = stats.weibull_min.ppf((np.arange(80) + 0.5) / 80, 2.2, 500, 400)
    fit = fit_life(lives(times), "weibull3", bounds="lr")
    for shape in astuple(fit.dispersion()["shape"])[1:]:

        def cost(threshold, shape=shape):
            scale = np.mean((times - threshold) ** shape) ** (1 / shape)
            return -stats.weibull_min.logpdf(times, shape, threshold, scale).sum()

        profile = optimize.minimize_scalar(cost, bounds=(0, times[0]))
        assert fit.loglik + profile.fun == pytest.approx(DROP, abs=0.02)


@pytest.mark.parametrize(
    ("failures", "plain", "reason"),
    [
        ([5200, 7900, 8800, 9300, 9600, 9800, 9900, 10000], [9.200333, 9363.219], "falls to zero"),
        ([1000, 1300, 1900, 3200, 6000], [1.589613, 3015.301], "nears the first failure"),
    ],
)
def test_no_interior_maximum(failures, plain, reason):
    assert reason in fit_life(lives(failures), "weibull3").reason
    assert values(fit_life(lives(failures))) == pytest.approx(plain, rel=1e-5)


def test_no_failures():
    sample = lives([], [6000] * 20)
    assert least_reliability(sample, 6000, 0.9) == pytest.approx(0.89125, rel=1e-5)
    assert weibayes_life(sample, 2, 0.9) == pytest.approx(17683.1, rel=1e-5)
    assert "that long" in least_reliability(sample, 6001).reason
    assert "no unit has failed" in weibayes_life(MIXED, 2).reason


@pytest.mark.parametrize(("model", "given"), [("weibull", (6, 100)), ("lognormal", (3, 1))])
def test_the_true_distribution_ranks_first(model, given):
    sample = lives(SCIPY[model](*given).ppf((np.arange(200) + 0.5) / 200))
    assert next(iter(ranking(Population(sample, {}, np.full(200, ""))))) == model


def test_the_test_between_exponential_groups_has_a_closed_form():
    def groups_differ(sample, labels, model="weibull"):
        own = {name: fit_life(sample[rows], model) for name, rows in rows_by(labels).items()}
        return ratio_test(fit_life(sample, model), own)

    found = groups_differ(lives([10, 30, 100, 300]), list("aabb"), "exponential")
    statistic = 2 * (4 * math.log(110) - 2 * math.log(20) - 2 * math.log(200))
    assert astuple(found) == pytest.approx((statistic, 1, stats.chi2.sf(statistic, 1)))
    assert "b has no estimate" in groups_differ(lives([10, 30], [50]), list("aab")).reason


def test_each_mode_sees_the_others_as_survivors():
    modes = by_mode(lives([10, 20, 30], [40]), ["lens", "bond", "lens", ""])
    means = {mode: fit_life(each, "exponential").mttf().value for mode, each in modes.items()}
    assert means == pytest.approx({"lens": 50, "bond": 100})
