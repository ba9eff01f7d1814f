"""Which distribution fits best, whether groups differ, and each failure mode by itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analysis.estimate import NoEstimate
from analysis.life.families import Model
from analysis.life.fit import LifeFit, fit_life
from analysis.life.sample import Mask, Sample


class Scored(Protocol):
    @property
    def loglik(self) -> float: ...
    @property
    def parameter_count(self) -> int: ...


Fit = TypeVar("Fit", bound=Scored | NoEstimate)


@dataclass(frozen=True)
class RatioTest:
    """A small `p_value` speaks against the one common model."""

    statistic: float
    degrees: int
    p_value: float


def aic(fit: Scored | NoEstimate) -> float:
    return np.inf if isinstance(fit, NoEstimate) else 2 * (fit.parameter_count - fit.loglik)


def rank(fits: Mapping[Model, Fit]) -> dict[Model, Fit]:
    """Best first by Akaike's criterion, and those with no estimate last."""
    return dict(sorted(fits.items(), key=lambda item: aic(item[1])))


def rows_by(labels: ArrayLike) -> dict[str, Mask]:
    names = np.asarray(labels, str)
    return {name: names == name for name in dict.fromkeys(names.tolist())}


def ratio_test(
    common: Scored | NoEstimate, separate: Mapping[str, Scored | NoEstimate]
) -> RatioTest | NoEstimate:
    """One model for all units, against one for each of the groups that they fall into."""
    if len(separate) < 2:
        return NoEstimate("there are fewer than two groups to compare")
    if isinstance(common, NoEstimate):
        return common
    statistic, degrees = -2 * common.loglik, -common.parameter_count
    for name, fit in separate.items():
        if isinstance(fit, NoEstimate):
            return NoEstimate(f"{name} has no estimate: {fit.reason}")
        if isinstance(fit, LifeFit) and fit.model == "weibull3":
            return NoEstimate("the chi-square test does not hold for a fitted threshold")
        statistic, degrees = statistic + 2 * fit.loglik, degrees + fit.parameter_count
    statistic = max(statistic, 0.0)
    return RatioTest(statistic, degrees, float(special.chdtrc(degrees, statistic)))


def groups_differ(
    sample: Sample, labels: ArrayLike, model: Model = "weibull"
) -> RatioTest | NoEstimate:
    separate = {name: fit_life(sample[rows], model) for name, rows in rows_by(labels).items()}
    return ratio_test(fit_life(sample, model), separate)


def common_shape(
    sample: Sample, labels: ArrayLike, model: Model = "weibull"
) -> RatioTest | NoEstimate:
    """One shape against one for each group, scales free, over the groups that have an estimate."""
    if model in ("exponential", "weibull3"):
        return NoEstimate(f"the check does not apply to the {model} model")
    groups = rows_by(labels)
    fits = {name: fit_life(sample[rows], model) for name, rows in groups.items()}
    usable = {name: fit for name, fit in fits.items() if isinstance(fit, LifeFit)}
    if len(usable) < 2:
        return NoEstimate("fewer than two groups have a shape of their own")
    members = np.column_stack([groups[name] for name in usable]).astype(float)
    kept = members.sum(axis=1) > 0
    return ratio_test(fit_life(sample[kept], model, covariates=members[kept, 1:]), usable)


def by_mode(sample: Sample, modes: ArrayLike) -> dict[str, Sample]:
    """For each mode, the sample with failures of other modes censored when last seen working."""
    return {
        mode: Sample(sample.lower, np.where(rows, sample.upper, np.inf), sample.counts)
        for mode, rows in rows_by(modes).items()
        if sample[rows].failures
    }
