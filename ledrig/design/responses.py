"""Factors and responses for main effects, from a table or from finished runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.design.effects import Best, signal_to_noise
from analysis.estimate import Floats, NoEstimate
from ledrig.design.pilot import fit_group
from ledrig.inputs.lives import read_lives
from ledrig.inputs.runs import aged_run
from ledrig.inputs.table import read_table
from rig.errors import InputError

_MOST_LEVELS = 50


@dataclass(frozen=True)
class Responses:
    name: str
    factors: dict[str, list[str]]
    values: Floats
    logarithmic: bool = False
    notes: tuple[str, ...] = ()


def from_table(path: Path, best: Best | None) -> Responses:
    table = read_table(path, ("value",))
    values = table.numbers("value")
    table.require(np.abs(values) < 1e100, "value is too large")
    factors = {name: own for name, own in table.columns.items() if name not in ("value", "trial")}
    for name, own in factors.items():
        table.require(np.array(own) != "", f"{name} is missing")
        if len(set(own)) > _MOST_LEVELS:
            raise InputError(f"{path}: {name} has over {_MOST_LEVELS} levels, so it is no factor")
    if best is None:
        return Responses("Mean value", factors, values)
    cells: dict[tuple[str, ...], list[int]] = {}
    for row, cell in enumerate(zip(*factors.values(), strict=True)):
        cells.setdefault(cell, []).append(row)
    ratios = []
    for rows in cells.values():
        if isinstance(ratio := signal_to_noise(values[rows], best), NoEstimate):
            raise table.error(rows[0], f"in the cell that starts here, {ratio.reason}")
        ratios.append(ratio)
    by_cell = {name: [own[rows[0]] for rows in cells.values()] for name, own in factors.items()}
    return Responses(f"Signal-to-noise ratio, {best} is best (dB)", by_cell, np.array(ratios))


def from_runs(paths: Sequence[Path]) -> Responses:
    """Each group gives one response: its Weibull scale."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("one run is named twice, which would count its groups twice")
    rows, values, notes = [], [], []
    for path in paths:
        (state, stress, _), lives = aged_run(path), read_lives([path])
        if stress is None:
            raise InputError(f"{path}: temperature cycles have no one level of temperature")
        notes += [*lives.notes]
        for (name, group), ma in zip(state.plan.groups.items(), stress.currents_ma, strict=True):
            if isinstance(fit := fit_group(lives, lives.labels["group"] == name), NoEstimate):
                notes += [f"Left out, which may hide a long life: {path}, {name}: {fit.reason}."]
                continue
            levels = {"temperature_c": stress.temperature_c, "current_ma": ma}
            levels["humidity_percent"] = stress.humidity_percent
            rows.append(dict(group.labels) | {key: f"{v:g}" for key, v in levels.items()})
            values.append(math.log(fit.scale.value))
    names = dict.fromkeys(name for row in rows for name in row)
    factors = {name: [str(row.get(name, "none")) for row in rows] for name in names}
    name = "Weibull scale, geometric mean (h)"
    return Responses(name, factors, np.array(values), True, tuple(notes))
