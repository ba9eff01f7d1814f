"""The two-parameter Weibull distribution by maximum likelihood, with any kind of censoring.

With z = shape * x - offset and x a standardised log time, the log-likelihood is concave in
(offset, shape). Damped Newton steps therefore reach the one maximum from any start, and the
result does not depend on the unit of time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from analysis.estimate import Bounded, Floats, NoEstimate

_MAX_STEPS = 200
_LARGEST_LOG = 700.0


@dataclass(frozen=True)
class WeibullFit:
    """Bounds are Wald's, taken on the log scale so that they stay positive."""

    shape: Bounded
    scale: Bounded
    b10: Bounded
    b50: Bounded
    lives: tuple[Bounded, ...]  # At each of the shares failed that were asked for.
    loglik: float
    confidence: float


def fit_weibull(
    lower: ArrayLike,
    upper: ArrayLike,
    counts: ArrayLike = 1.0,
    confidence: float = 0.95,
    shares: Sequence[float] = (),
) -> WeibullFit | NoEstimate:
    """Each life ended between `lower` and `upper`.

    Equal bounds are an exact failure, an infinite `upper` a survivor, and a `lower` of zero a
    failure before the first inspection.
    """
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence}")
    low, high, weight = _informative(lower, upper, counts)
    if reason := _why_no_maximum(low, high, weight):
        return NoEstimate(reason)
    likelihood = _Likelihood(low, high, weight)
    if (found := _maximise(likelihood)) is None:
        return NoEstimate("the likelihood has no clear maximum")
    (offset, shape), loglik, covariance = found
    factor = NormalDist().inv_cdf((1 + confidence) / 2)

    def bounded(log_value: float, gradient: Floats) -> Bounded:
        margin = factor * math.sqrt(gradient @ covariance @ gradient)
        logs = (log_value, log_value - margin, log_value + margin)
        return Bounded(*(math.exp(min(x, _LARGEST_LOG)) for x in logs))

    def life(failed: float) -> Bounded:
        x = (offset + math.log(-math.log1p(-failed))) / shape
        gradient = likelihood.spread / shape * np.array([1.0, -x])
        return bounded(likelihood.centre + likelihood.spread * x, gradient)

    return WeibullFit(
        shape=bounded(math.log(shape / likelihood.spread), np.array([0.0, 1 / shape])),
        scale=life(-math.expm1(-1)),
        b10=life(0.1),
        b50=life(0.5),
        lives=tuple(map(life, shares)),
        loglik=loglik,
        confidence=confidence,
    )


def _informative(
    lower: ArrayLike, upper: ArrayLike, counts: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    low, high, weight = np.broadcast_arrays(
        *(np.atleast_1d(np.asarray(values, float)) for values in (lower, upper, counts))
    )
    valid = (low >= 0) & (low < np.inf) & (high >= low) & (high > 0)
    valid &= (weight >= 0) & (weight < np.inf)
    if not valid.all():
        row = int(np.argmin(valid))
        raise ValueError(
            f"life {row + 1} (from {low[row]:g} to {high[row]:g}, count {weight[row]:g}) needs "
            "0 <= lower <= upper, upper above 0, and a count of 0 or more"
        )
    keep = (weight > 0) & ((low > 0) | (high < np.inf))
    return low[keep], high[keep], weight[keep]


def _why_no_maximum(low: Floats, high: Floats, weight: Floats) -> str | None:
    failed = high < np.inf
    if not failed.any():
        return "no failures yet"
    if low.max() <= high.min():
        return "the data allow every unit to fail at one moment, so the shape has no finite value"
    if not low[failed].any():
        # Units inspected once each show a spread only if the failed ones were inspected later.
        found_failed = np.average(np.log(high[failed]), weights=weight[failed])
        if found_failed <= np.average(np.log(low[~failed]), weights=weight[~failed]):
            return "the share found failed does not grow with time"
    return None


class _Likelihood:
    """Every unit lasted until `lower`; each failure adds the chance of ending by `upper`."""

    def __init__(self, low: Floats, high: Floats, weight: Floats) -> None:
        failed, lasted = high < np.inf, low > 0
        logs = np.log(np.append(low[lasted], high[failed]))
        self.centre, self.spread = float(logs.max()), float(np.ptp(logs))
        self._lasted = weight[lasted], self._standard(low[lasted])
        exact = low == high
        self._exact = weight[exact], self._standard(high[exact])
        self._constant = -float(weight[exact] @ np.log(high[exact] * self.spread))
        within = failed & ~exact
        with np.errstate(divide="ignore"):
            width = np.log1p((high[within] - low[within]) / low[within]) / self.spread
        # A left-censored row has no lower end: any width that exp(-width) rounds away will do.
        self._within = weight[within], self._standard(high[within]), np.minimum(width, 1e100)
        self.start = np.array([math.log(weight.sum() / weight[failed].sum()), 1.0])

    def _standard(self, times: Floats) -> Floats:
        return np.asarray((np.log(times) - self.centre) / self.spread)

    def __call__(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood with its gradient and Hessian."""
        offset, shape = point

        n, x = self._lasted
        hazard = n * np.exp(shape * x - offset)
        value = self._constant - hazard.sum()
        gradient, hessian = _chain(-hazard, -hazard, x)

        n, x = self._exact
        value += n @ (shape * x - offset) + n.sum() * np.log(shape)
        gradient += (-n.sum(), n @ x + n.sum() / shape)
        hessian[1, 1] -= n.sum() / shape**2

        # The hazard inside each interval, in a form that stays exact however narrow it is.
        n, x, width = self._within
        inside = np.exp(shape * x - offset) * -np.expm1(-shape * width)
        value += n @ np.log(-np.expm1(-inside))
        first = inside / np.expm1(inside)
        bend = width / np.expm1(shape * width)
        slope, curve = _chain(n * first, n * first * (1 - inside - first), x + bend)
        curve[1, 1] -= (n * first) @ (bend * (bend + width))
        return float(value), gradient + slope, hessian + curve


def _chain(first: Floats, second: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Derivatives by (offset, shape), from those by z."""
    cross = -(second @ x)
    return np.array([-first.sum(), first @ x]), np.array(
        [[second.sum(), cross], [cross, second @ x**2]]
    )


def _maximise(likelihood: _Likelihood) -> tuple[Floats, float, Floats] | None:
    point = likelihood.start
    # A trial step may overflow. Its likelihood is then no number, and the step is halved.
    with np.errstate(all="ignore"):
        value, gradient, hessian = likelihood(point)
        for _ in range(_MAX_STEPS):
            (a, b), (_, d) = -hessian
            if not (a > 0 and a * d - b * b > 0):
                return None
            covariance = np.array([[d, -b], [-b, a]]) / (a * d - b * b)
            step = covariance @ gradient
            if gradient @ step < 1e-14:
                return point, value, covariance
            for _ in range(60):
                trial = likelihood(point + step)
                if (point + step)[1] > 0 and trial[0] >= value - 1e-12 * abs(value):
                    break
                step /= 2
            else:
                return None
            point, (value, gradient, hessian) = point + step, trial
    return None
