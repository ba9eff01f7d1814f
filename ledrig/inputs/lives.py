"""Lives and their stresses, from tables and run folders."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.estimate import Floats
from ledrig.inputs.table import read_table
from rig.errors import InputError


@dataclass(frozen=True)
class Lives:
    """A row for each life that ended between `lower` and `upper`; infinity marks a survivor."""

    lower: Floats
    upper: Floats
    counts: Floats
    temperature_c: Floats | None  # Of a run's LEDs, the junction's at the start of stress.
    current_ma: Floats | None
    humidity_percent: Floats | None
    labels: dict[str, NDArray[np.str_]]
    notes: tuple[str, ...] = ()


def read_lives(paths: Sequence[Path]) -> Lives:
    """Several are pooled. A stress that only some of them give is NaN in the others."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("one source is named twice, which would count its units twice")
    parts = [_from_run(path) if path.is_dir() else _from_table(path) for path in paths]
    if len(parts) == 1:
        return parts[0]

    def stress(name: str) -> Floats | None:
        given = [getattr(part, name) for part in parts]
        filled = [
            np.full(len(p.lower), np.nan) if values is None else values
            for p, values in zip(parts, given, strict=True)
        ]
        return None if all(values is None for values in given) else np.concatenate(filled)

    names = dict.fromkeys(name for part in parts for name in part.labels)
    labels = {
        name: np.concatenate([p.labels.get(name, np.full(len(p.lower), "")) for p in parts])
        for name in names
    }
    sources = np.repeat(list(map(str, paths)), [len(part.lower) for part in parts])
    if "group" in labels:
        # Groups of one name in two runs were not aged alike.
        labels["group"] = np.char.add(np.char.add(sources, ": "), labels["group"])
    return Lives(
        np.concatenate([part.lower for part in parts]),
        np.concatenate([part.upper for part in parts]),
        np.concatenate([part.counts for part in parts]),
        stress("temperature_c"),
        stress("current_ma"),
        stress("humidity_percent"),
        {"source": sources} | labels,
        tuple(note for part in parts for note in part.notes),
    )


def _from_table(path: Path) -> Lives:
    table = read_table(path, ("time_lower", "time_upper"))
    lower, upper = table.numbers("time_lower", 0.0), table.numbers("time_upper", math.inf)
    counts = table.numbers("count") if "count" in table.columns else np.ones(len(lower))
    given = np.isfinite(table.numbers("time_lower", np.nan)) | (upper < math.inf)
    table.require(given, "it has neither time_lower nor time_upper")
    table.require(lower >= 0, "time_lower must be 0 or more")
    table.require(
        (upper >= lower) & (upper > 0),
        "time_upper must be above 0 and not below time_lower; leave it empty for a survivor",
    )
    table.require((counts >= 0) & (counts % 1 == 0), "count must be a whole number, 0 or more")
    others = table.other_columns
    return Lives(
        lower,
        upper,
        counts,
        table.optional("temperature_c", -273.15),
        table.optional("current", 0),
        table.optional("humidity_percent", 0),
        {name: np.array(table.columns[name]) for name in others},
        (f"Read as labels only: {', '.join(others)}.",) * bool(others),
    )


def _from_run(path: Path) -> Lives:
    from ledrig.inputs.runs import aged_run

    state, stress, notes = aged_run(path)
    plan, groups = state.plan, list(state.plan.groups)
    known = {n: channel for n, channel in state.facts.channels.items() if channel.life}
    if not known:
        raise InputError(f"{path}: no LED's light has been judged yet")
    names, channels = [plan.group_of[number] for number in known], list(known.values())
    lower, upper = np.array([channel.life for channel in channels], float).T
    firsts = (channel.first_junction for channel in channels)
    junctions = np.array([f and (f.by_voltage_c or f.by_power_c) for f in firsts], float)
    own = [{key.lower(): str(value) for key, value in plan.groups[n].labels.items()} for n in names]
    labels = {key: [each.get(key, "") for each in own] for each in own for key in each} | {
        "group": names,
        "mode": [(c.failure_mode or c.failure.cause) if c.failure else "" for c in channels],
    }
    humidity = stress and stress.humidity_percent
    return Lives(
        lower,
        upper,
        np.ones(len(known)),
        junctions if stress and np.isfinite(junctions).any() else None,
        np.array([stress.currents_ma[groups.index(name)] for name in names]) if stress else None,
        np.full(len(known), humidity) if humidity else None,
        {key: np.array(values) for key, values in labels.items()},
        notes,
    )
