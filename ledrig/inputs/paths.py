"""Degradation paths by test condition, from a table or a run folder."""

import statistics
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.estimate import Floats
from ledrig.inputs.table import read_table
from rig.errors import InputError

_USED = ("unit", "hours", "value", "temperature_c", "current", "group")


@dataclass(frozen=True)
class UnitPath:
    name: str
    hours: Floats  # In order.
    values: Floats
    initial: float | None = None  # A run's baseline photocurrent, to which its values are relative.
    failed_hours: float | None = None  # Where it ended by another cause than its light.


@dataclass(frozen=True)
class Condition:
    name: str
    temperature_c: float | None  # Of a run's group, at the solder points.
    current_ma: float | None
    units: tuple[UnitPath, ...]
    notes: tuple[str, ...] = ()
    from_run: bool = False


def read_paths(path: Path) -> list[Condition]:
    return _from_run(path) if path.is_dir() else _from_table(path)


def _from_table(path: Path) -> list[Condition]:
    table = read_table(path, ("unit", "hours", "value"))
    hours, values = table.numbers("hours"), table.numbers("value", np.nan)
    table.require(hours >= 0, "hours must be 0 or more")
    table.require(np.array(table.columns["unit"]) != "", "unit is missing")
    stresses = table.optional("temperature_c", -273.15), table.optional("current", 0)
    nothing = [None] * len(hours)
    celsius, currents = (nothing if each is None else each.tolist() for each in stresses)
    groups = table.columns.get("group", [""] * len(hours))
    rows: dict[tuple[str, float | None, float | None], dict[str, list[int]]] = {}
    for row in np.flatnonzero(np.isfinite(values)).tolist():
        units = rows.setdefault((groups[row], celsius[row], currents[row]), {})
        units.setdefault(table.columns["unit"][row], []).append(row)
    if not rows:
        raise InputError(f"{path}: every value is empty")
    unused = [name for name in table.columns if name not in _USED]
    notes = (f"Columns not used: {', '.join(unused)}.",) * bool(unused)
    notes += (f"{np.isnan(values).sum()} empty values were left out.",) * bool(
        np.isnan(values).any()
    )

    def unit(name: str, own: list[int]) -> UnitPath:
        order = np.array(own)[np.argsort(hours[own], kind="stable")]
        return UnitPath(name, hours[order], values[order])

    return [
        Condition(_name(*key), *key[1:], tuple(unit(*each) for each in units.items()), notes)
        for key, units in rows.items()
    ]


def _name(group: str, celsius: float | None, milliamps: float | None) -> str:
    parts = group, celsius is not None and f"{celsius:g} °C", milliamps and f"{milliamps:g} mA"
    return ", ".join(part for part in parts if isinstance(part, str) and part) or "all"


def _from_run(path: Path) -> list[Condition]:
    from ledrig.inputs.runs import aged_run

    state, stress, notes = aged_run(path)
    judged = next(p for p in state.timeline.phases if p.activity == state.timeline.judged_on)
    baseline, found = state.baseline(judged.condition), []
    for index, (name, group) in enumerate(state.plan.groups.items()):
        units, solder_c = [], []
        for number in group.channels:
            channel, first = (
                state.facts.channels[number],
                baseline and baseline[1].channels.get(number),
            )
            hours, values = np.array([(0.0, 1.0), *channel.path.readings]).T
            failure = channel.failure
            ended = failure.crossing.hours if failure and failure.cause != "light" else None
            units.append(
                UnitPath(str(number), hours, values, first.light_a if first else None, ended)
            )
            if channel.first_junction and channel.first_junction.solder_c is not None:
                solder_c.append(channel.first_junction.solder_c)
        celsius = round(statistics.fmean(solder_c), 1) if solder_c and stress else None
        milliamps = stress.currents_ma[index] if stress else None
        found.append(Condition(name, celsius, milliamps, tuple(units), notes, from_run=True))
    return found
