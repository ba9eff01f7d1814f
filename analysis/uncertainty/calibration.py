"""The unknown parameters of input distributions, from censored lives."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product

import numpy as np
from scipy import ndimage, optimize, stats

from analysis.estimate import Bounded, Floats, NoEstimate
from analysis.life.fit import fit_life
from analysis.life.sample import Sample, check_share
from analysis.uncertainty.inputs import Inputs, Model
from analysis.uncertainty.propagation import propagate

Values = dict[str, float]
Test = tuple[Callable[[Values], Inputs], Sample]  # The inputs, given the unknowns; and the lives.
_LEVELS = {1: 15, 2: 7, 3: 5, 4: 4}  # Of the sweep, by the number of unknowns.
_IMPOSSIBLE = 1e-100
_CONFOUNDED = 0.9


class _Likelihood:
    """On the unit cube that the unknowns' ranges span. Remembers where it has been."""

    def __init__(
        self, model: Model, ranges: Mapping[str, tuple[float, float]], tests: Sequence[Test]
    ) -> None:
        self._model, self._ranges, self._tests = model, ranges, tests
        self.counts = np.concatenate([sample.counts for _, sample in tests])
        self.seen: dict[tuple[float, ...], float] = {}

    def values(self, point: Floats) -> Values:
        pairs = zip(self._ranges.items(), np.clip(point, 0, 1).tolist(), strict=True)
        return {name: low * (1 - u) + high * u for (name, (low, high)), u in pairs}

    def each(self, point: Floats) -> Floats:
        values = self.values(point)
        chances = [self._chances(inputs(values), sample) for inputs, sample in self._tests]
        return np.log(np.fmax(np.concatenate(chances), _IMPOSSIBLE))

    def __call__(self, point: Floats) -> float:
        if (key := tuple(point.tolist())) not in self.seen:
            self.seen[key] = float(self.counts @ self.each(point))
        return self.seen[key]

    def _chances(self, inputs: Inputs, sample: Sample) -> Floats:
        if isinstance(found := propagate(self._model, inputs, log=True), NoEstimate):
            raise ValueError(found.reason)
        density, exact = found.density, sample.lower == sample.upper
        with np.errstate(all="ignore"):
            ends = np.log([sample.lower, sample.upper])
            chances = density.pdf(ends[0]) / sample.lower
        # Each tail is precise only from its own side.
        early = ends[1] < found.moments.mean
        for rows, tail in ((~exact & early, density.cdf), (~exact & ~early, density.sf)):
            if rows.any():
                chances[rows] = np.abs(np.subtract(*tail(ends[:, rows])))
        return chances


@dataclass(frozen=True)
class Calibration:
    best: Values
    loglik: float
    confidence: float
    optima: tuple[tuple[Values, float], ...]  # With their log-likelihoods, the best first.
    sweep: Floats  # The log-likelihood on an even grid, with an axis for each unknown.
    inseparable: tuple[tuple[str, str], ...]
    _likelihood: _Likelihood = field(repr=False)

    def bounded(self, quantity: Callable[[Values], float]) -> Bounded:
        """Two-sided likelihood-ratio bounds on a function of the unknowns, within their ranges."""
        surface = self._likelihood
        level = self.loglik - stats.chi2.ppf(self.confidence, 1) / 2
        value = quantity(self.best)

        def at(point: Floats) -> float:
            return quantity(surface.values(point))

        # Starting at the farthest likely point reaches the end of a ridge, and other optima.
        seen = np.array([point for point, loglik in surface.seen.items() if loglik >= level])
        likely = seen[np.unique(seen.round(3), axis=0, return_index=True)[1]]
        reached = np.array([at(point) for point in likely])
        size, ends = np.ptp(reached) or abs(value) or 1.0, [value]
        zoom = np.clip(np.ptp(likely, axis=0) / 2, 1e-4, 0.1)
        for sign in (1, -1):
            point = likely[np.argmin(sign * reached)]
            ends.append(at(point))
            for _ in range(6):  # One search can stall short of the bound.
                point = _farthest(surface, level, point, zoom, at, sign * size)
                ends.append(at(point))
                if sign * (ends[-2] - ends[-1]) < 0.02 * size:
                    break
        return Bounded(value, min(ends), max(ends))


def _farthest(
    surface: _Likelihood,
    level: float,
    start: Floats,
    zoom: Floats,
    at: Callable[[Floats], float],
    size: float,
) -> Floats:
    """Where `at / size` is least, among the points whose log-likelihood reaches `level`.

    Steps are in units of `zoom`, so that a wide range does not throw the first far outside.
    """
    step = optimize.minimize(
        lambda step: at(start + zoom * step) / size,
        np.zeros(len(start)),
        method="SLSQP",
        bounds=np.column_stack([-start, 1 - start]) / zoom[:, None],
        constraints={"type": "ineq", "fun": lambda step: surface(start + zoom * step) - level},
        options={"ftol": 2e-4, "maxiter": 40, "eps": 1e-5},
    ).x

    def margin(share: float) -> float:
        return surface(start + share * zoom * step) - level + 0.005

    # The search may stop outside the region.
    share = 1 if margin(1) >= 0 else optimize.brentq(margin, 0, 1, xtol=1e-4)
    return np.asarray(start + share * zoom * step)


def calibrate(
    model: Model,
    unknowns: Mapping[str, tuple[float, float]],
    tests: Sequence[Test],
    confidence: float = 0.9,
) -> Calibration | NoEstimate:
    """Each unknown is sought within its range. The model gives a life in the samples' unit."""
    check_share("confidence", confidence)
    if len(unknowns) not in _LEVELS or not all(a < b for a, b in unknowns.values()):
        raise ValueError("give from 1 to 4 unknowns, each with a range from low to high")
    tests = [(inputs, s[s.informative]) for inputs, s in tests if s.informative.any()]
    failures, needed = sum(sample.failures for _, sample in tests), len(unknowns) + 2
    if failures < needed:
        return NoEstimate(f"these unknowns need {needed} failures, and there are {failures:g}")
    surface = _Likelihood(model, unknowns, tests)
    levels = np.linspace(0, 1, _LEVELS[len(unknowns)])
    grid = np.array(list(product(levels, repeat=len(unknowns))))
    heights = np.array([surface(point) for point in grid])
    sweep = heights.reshape([len(levels)] * len(unknowns))
    peaks = np.flatnonzero(sweep == ndimage.maximum_filter(sweep, 3, mode="nearest"))
    climbed = [_climb(surface, grid[i]) for i in peaks[np.argsort(-heights[peaks])][:6]]
    optima: list[Floats] = []
    for point in sorted(climbed, key=surface, reverse=True):
        if all(np.abs(point - other).max() > 0.05 for other in optima):
            optima.append(point)
    best = optima[0]
    if surface.each(best).min() <= math.log(_IMPOSSIBLE) or _misfit(tests, surface(best)):
        return NoEstimate(
            "nowhere in the ranges does the model describe these lives; check its constants, "
            "widen the ranges, or make a mean unknown"
        )
    found = tuple((surface.values(point), surface(point)) for point in optima)
    pairs = _inseparable(surface, best, list(unknowns))
    return Calibration(*found[0], confidence, found, sweep, pairs, surface)


def _climb(surface: _Likelihood, start: Floats) -> Floats:
    """Without gradients, as the likelihood is flat where a life lies beyond a bounded density."""
    steps = np.diag(np.where(start < 0.5, 0.1, -0.1))
    # The sine keeps the simplex inside the cube without flattening it against a face.
    simplex = np.arcsin(2 * np.vstack([start, start + steps]) - 1)
    found = optimize.minimize(
        lambda angles: -surface((1 + np.sin(angles)) / 2),
        simplex[0],
        method="Nelder-Mead",
        options={"initial_simplex": simplex, "xatol": 5e-3, "fatol": 2e-3},
    )
    return np.asarray((1 + np.sin(found.x)) / 2)


def _misfit(tests: Sequence[Test], loglik: float) -> bool:
    """Whether a free lognormal for each test does far better. Spreads would then absorb a bias."""
    fits = [fit_life(sample, "lognormal") for _, sample in tests]
    free = 0.0
    for fit, (_, sample) in zip(fits, tests, strict=True):
        if not isinstance(fit, NoEstimate):
            free += fit.loglik
        elif (sample.lower == sample.upper).any():
            return False  # A density has no upper limit to compare with; a chance has, of 1.
    return bool(stats.chi2.sf(2 * (free - loglik), 2 * len(tests)) < 1e-4)


def _inseparable(
    surface: _Likelihood, best: Floats, names: list[str]
) -> tuple[tuple[str, str], ...]:
    """By the correlation of the estimates, from scores, which hold at the end of a range too."""
    here = surface.each(best)
    steps = np.diag(np.where(best < 0.5, 1e-3, -1e-3))
    scores = np.array([surface.each(best + step) - here for step in steps]) * surface.counts**0.5
    scores /= np.linalg.norm(scores, axis=1, keepdims=True) + 1e-9
    cov = np.linalg.inv(scores @ scores.T + 1e-9 * np.eye(len(names)))
    return tuple(
        (names[i], names[j])
        for i, j in combinations(range(len(names)), 2)
        if abs(cov[i, j]) > _CONFOUNDED * math.sqrt(cov[i, i] * cov[j, j])
    )
