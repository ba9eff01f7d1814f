"""A board, to the document that `ledrig predict` prints."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from analysis import life_models as laws
from analysis.estimate import NoEstimate
from analysis.life.fit import fit_life
from analysis.life.sample import Sample
from analysis.prediction import rates
from analysis.uncertainty.inputs import Model
from ledrig.field.board import Board, Part, Phase, Rdf, RunEntry, Site, StressTest
from ledrig.field.reading import blame, check_arguments, life_model, read
from ledrig.inputs.lives import read_lives

_YEAR_HOURS = 8760
_IN_CYCLES = ("coffin_manson", "engelmaier", "steinberg_basquin", "miner", "darveaux")
METHODS = ("parts_count", "parts_stress", "rdf_2000", "tests")
Row = dict[str, Any]


def predicted(path: Path) -> Row:
    board = read(path, Board)
    notes: list[str] = []
    sites: list[Row] = []
    parts = []
    for number, part in enumerate(board.parts, 1):
        with np.errstate(all="ignore"):
            parts.append(_part(path, f"parts[{number}]", board, part, sites, notes))
    methods = {}
    for method in METHODS:
        # A sum over some of the parts would flatter the board.
        missing = [part["name"] for part in parts if part[method] is None]
        fit = None if missing else sum(part["quantity"] * part[method] for part in parts)
        methods[method] = _method(fit, board.hours, f"no entry for {', '.join(missing)}")
    fit = None
    if like := board.similarity:
        changes = [(each.share, each.factor) for each in like.categories.values()]
        fit = rates.similarity(like.predecessor_fit, changes)
    methods["similarity"] = _method(fit, board.hours, "no [similarity] table")
    sites.sort(key=lambda site: site["hours"])
    if sites and sites[0]["hours"] < 3 * board.hours:
        notes.append("Wear-out comes within three missions, and the constant rates leave it out.")
    return {
        "hours": board.hours,
        "confidence": board.confidence,
        "methods": methods,
        "parts": parts,
        "wear_out": sites,
        "weakest": sites[0] if sites else None,
        "notes": notes,
    }


def _method(fit: float | None, hours: float, reason: str) -> Row:
    if fit is None:
        return {"fit": None, "reliability": None, "reason": reason}
    return {"fit": fit, "reliability": rates.reliability(fit, hours), "reason": None}


def _part(
    path: Path, place: str, board: Board, part: Part, sites: list[Row], notes: list[str]
) -> Row:
    row: Row = {"name": part.name, "quantity": part.quantity}
    with blame(path, f"{place}.count"):
        row["parts_count"] = _formula(rates.parts_count, part.count)
    with blame(path, f"{place}.stress"):
        row["parts_stress"] = _formula(rates.parts_stress, part.stress)
    with blame(path, f"{place}.rdf"):
        row["rdf_2000"] = part.rdf and _rdf(part.rdf, board.phases)
    tested = []
    for number, test in enumerate(part.tests, 1):
        with blame(path, f"{place}.tests[{number}]"):
            hours = test.units * test.hours / _usable(_wear(test, part, board.phases))
            tested.append(rates.demonstrated(test.failures, hours, board.confidence))
    if part.run:
        with blame(path, f"{place}.run"):
            sample = _in_use(path, part.run, part, board.phases, notes)
            hours = _usable(float(sample.counts @ sample.lower))
            tested.append(rates.demonstrated(sample.failures, hours, board.confidence))
            sites += _run_site(part.name, sample, notes)
    for number, site in enumerate(part.wear_out, 1):
        with blame(path, f"{place}.wear_out[{number}]"):
            if (hours := _life(site)) < math.inf:
                found = {"site": site.site, "model": site.model, "hours": hours, "bounds": None}
                sites.append({"part": part.name, **found})
            else:
                notes.append(f"{part.name}, {site.site}: its model gives no wear-out at this load.")
    return row | {"tests": sum(tested) if tested else None}


def _formula(formula: Model, factors: dict[str, float] | None) -> float | None:
    if factors is None:
        return None
    check_arguments(formula, factors)
    return float(formula(**factors))


def _rdf(rdf: Rdf, phases: list[Phase]) -> float:
    if not len(rdf.pi_t) == len(rdf.pi_n) == len(phases):
        raise ValueError(f"pi_t and pi_n need a factor for each of the {len(phases)} phases")
    heat = zip(rdf.pi_t, (phase.share for phase in phases), strict=True)
    cycles = zip(rdf.pi_n, (phase.swing_k for phase in phases), strict=True)
    die = rates.rdf_die(rdf.lambda1, rdf.transistors, rdf.year, rdf.lambda2, heat)
    return die + rates.rdf_package(rdf.pi_alpha, rdf.lambda3, cycles) + rdf.overstress_fit


def _usable(value: float) -> float:
    if not 1e-100 < value < 1e100:
        raise ValueError("it cannot be carried to the mission; check its stress and the phases")
    return value


def _wear(test: StressTest, part: Part, phases: list[Phase]) -> float:
    """The hours of this test that one hour of the mission is worth."""
    total = 0.0
    for phase in phases:
        if test.cycles and test.swing_k:
            use, tested = phase.cycles_per_year / _YEAR_HOURS, test.cycles / test.hours
            if use and phase.swing_k:
                factor = laws.coffin_manson_factor(phase.swing_k, test.swing_k, use, tested)
                total += float(use / tested / factor)
            continue
        # Damp works on an idle part too.
        if not phase.powered and test.humidity_percent is None:
            continue
        factor = 1.0
        if test.ea_ev is not None and test.temperature_c is not None:
            use = phase.temperature_c + part.rise_k * phase.powered
            factor *= laws.arrhenius_factor(test.ea_ev, use, test.temperature_c)
        if test.volts is not None and test.use_volts is not None and test.beta_per_v is not None:
            factor *= laws.voltage_factor(test.beta_per_v, test.use_volts, test.volts)
        if test.humidity_percent is not None:
            if phase.humidity_percent is None:
                raise ValueError("a humidity test needs humidity_percent in every phase")
            factor *= laws.gunn_factor(phase.humidity_percent, test.humidity_percent)
        total += float(phase.share / factor)
    return total


def _in_use(path: Path, run: RunEntry, part: Part, phases: list[Phase], notes: list[str]) -> Sample:
    """Each LED's life in hours of the mission, from its own junction temperature."""
    lives = read_lives([path.parent / run.path])
    groups = lives.labels.get("group", np.full(len(lives.lower), ""))
    rows = np.full(len(groups), True) if run.group is None else groups == run.group
    if not rows.any() or len(set(groups[rows])) > 1:
        raise ValueError(f"set group to one of: {', '.join(dict.fromkeys(groups.tolist()))}")
    if lives.temperature_c is None or not np.isfinite(junction := lives.temperature_c[rows]).all():
        raise ValueError("it needs one known junction temperature for each LED")
    wear = np.zeros(len(junction))
    for phase in phases:
        factor = laws.arrhenius_factor(run.ea_ev, phase.temperature_c + part.rise_k, junction)
        wear += phase.share * phase.powered / factor
    _usable(float(wear.min()))
    notes += [f"{part.name}: {note}" for note in lives.notes]
    return Sample.of(lives.lower[rows] / wear, lives.upper[rows] / wear, lives.counts[rows])


def _run_site(name: str, sample: Sample, notes: list[str]) -> list[Row]:
    if isinstance(fit := fit_life(sample, "weibull", confidence=0.9), NoEstimate):
        notes.append(f"{name}: the run gives no wear-out life: {fit.reason}.")
        return []
    if fit.dispersion()["shape"].low > 1:
        notes.append(f"{name}: the run shows wear-out, which its constant rate does not describe.")
    life = fit.lives([0.5])[0]
    bounds = [life.low, life.high if life.high < math.inf else None]
    return [{"part": name, "site": "LED", "model": "run", "hours": life.value, "bounds": bounds}]


def _life(site: Site) -> float:
    check_arguments(model := life_model(site.model), site.inputs)
    if (site.model in _IN_CYCLES) != bool(site.cycles_per_year):
        raise ValueError(f"cycles_per_year is needed by, and only by, {', '.join(_IN_CYCLES)}")
    if not (life := float(model(**site.inputs))) > 0:
        raise ValueError(f"{site.model} gives no life for these inputs; check their signs")
    return life * _YEAR_HOURS / site.cycles_per_year if site.cycles_per_year else life
