"""Degradation paths by test condition, from a table or a run folder."""

import statistics
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.estimate import Floats
from ledrig.inputs import path_tables, scales
from ledrig.tables.format import AUTOMATIC, TableFormat
from ledrig.tables.reading import read_table
from ledrig.tables.table import tidy


@dataclass(frozen=True)
class UnitPath:
    name: str
    hours: Floats  # In order.
    values: Floats
    initial: float | None = None  # The lumens or photocurrent to which its values are relative.
    failed_hours: float | None = None  # Where it ended by another cause than its light.


@dataclass(frozen=True)
class Condition:
    name: str
    temperature_c: float | None  # Of a run's group, at the solder points.
    current_ma: float | None
    units: tuple[UnitPath, ...]
    notes: tuple[str, ...] = ()
    from_run: bool = False
    percent: bool = False  # Whether the table had percent, where these values are fractions.

    @property
    def described(self) -> dict[str, object]:
        """The keys with which every analysis names a condition."""
        return {key: getattr(self, key) for key in ("name", "temperature_c", "current_ma")}


def read_paths(path: str | Path, table: TableFormat = AUTOMATIC) -> list[Condition]:
    path = Path(path)
    return _from_run(path) if path.is_dir() else _from_table(path, table)


def _from_table(path: Path, form: TableFormat) -> list[Condition]:
    table = read_table(path, path_tables.PATHS, form)
    hours, (values, marked) = table.numbers("hours"), scales.readings(table)
    table.require(hours >= 0, "hours must be 0 or more")
    found = path_tables.by_condition(table, hours, values)
    table.note_unused()
    if empty := np.isnan(values).sum():
        table.note(f"{empty} empty values were left out.")
    conditions = []
    for key, rows in found.items():
        scale = scales.scale_of(table, list(rows.values()), hours, values, marked)
        units = tuple(_unit(name, hours[own], values[own], scale) for name, own in rows.items())
        notes = (*table.notes, *scale.notes)
        conditions.append(Condition(_name(*key), *key[1:], units, notes, percent=scale.new == 100))
    return conditions


def _unit(name: str, hours: Floats, values: Floats, scale: scales.Scale) -> UnitPath:
    shares = tidy(values / 100) if scale.new == 100 else values
    if not scale.absolute_start or hours[0] > 0:
        return UnitPath(name, hours, shares)
    return UnitPath(name, hours, np.where(hours == 0, 1, shares), float(values[hours == 0].mean()))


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
