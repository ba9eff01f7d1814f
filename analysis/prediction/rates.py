"""Constant failure rates, in FIT: failures in 1e9 hours. Every factor is the caller's."""

import math
from collections.abc import Iterable

from scipy import stats

from analysis.life.sample import check_share

FIT_HOURS = 1e9


def parts_count(base_fit: float, pi_q: float, pi_l: float = 1) -> float:
    return base_fit * pi_q * pi_l


def parts_stress(
    c1: float,
    pi_t: float,
    c2: float,
    pi_e: float,
    pi_q: float,
    pi_l: float = 1,
    pi_v: float = 1,
    pi_b: float = 1,
    pi_s: float = 1,
) -> float:
    """The last three factors make it CNET's form."""
    return (c1 * pi_t * pi_v + c2 * pi_b * pi_e * pi_s) * pi_q * pi_l


def rdf_die(
    lambda1: float,
    transistors: float,
    year: float,
    lambda2: float,
    phases: Iterable[tuple[float, float]],
) -> float:
    """Each phase is a temperature factor and a share of the time."""
    base = lambda1 * transistors * math.exp(-0.35 * (year - 1998)) + lambda2
    return base * sum(factor * share for factor, share in phases)


def rdf_package(pi_alpha: float, lambda3: float, cycles: Iterable[tuple[float, float]]) -> float:
    """Each kind of cycle is a factor for its yearly number, and a swing in K."""
    return 2.75e-3 * pi_alpha * lambda3 * sum(n * math.pow(swing, 0.68) for n, swing in cycles)


def similarity(predecessor_fit: float, categories: Iterable[tuple[float, float]]) -> float:
    """Each category is a share of the predecessor's failures, and a factor for the change."""
    return predecessor_fit * sum(share * factor for share, factor in categories)


def demonstrated(failures: float, use_hours: float, confidence: float = 0.6) -> float:
    """The upper bound from a test stopped at a set time, worth `use_hours` unit-hours in use."""
    check_share("confidence", confidence)
    return float(FIT_HOURS * stats.chi2.ppf(confidence, 2 * failures + 2) / (2 * use_hours))


def reliability(fit: float, hours: float) -> float:
    return math.exp(-fit * hours / FIT_HOURS)
