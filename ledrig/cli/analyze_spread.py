"""`ledrig analyze spread`."""

import dataclasses
import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ledrig.cli.arguments import AsJson, PathsFile, print_json, require_share
from ledrig.cli.table_flags import reads_table
from ledrig.tables.format import AUTOMATIC, TableFormat
from rig.errors import InputError
from rig.wording import bounded, plain

if TYPE_CHECKING:
    from analysis.estimate import Floats
    from ledrig.inputs.paths import Condition, UnitPath

_REACH = 6  # Test durations: the furthest that TM-21 trusts the same exponential.
_CONFIDENCE = 0.9
_LIVES = {"b10": 0.1, "b50": 0.5}


@reads_table
def spread(
    file: PathsFile,
    threshold: Annotated[
        float, typer.Option(help="Failure, as a share of the median initial output.")
    ] = 0.7,
    hours: Annotated[
        list[float] | None,
        typer.Option("--at", metavar="HOURS", help="The share failed by then; repeatable."),
    ] = None,
    relative: Annotated[
        bool, typer.Option("--relative", help="Divide each unit by its own 0 h reading first.")
    ] = False,
    as_json: AsJson = False,
    table: TableFormat = AUTOMATIC,
) -> None:
    """Find the share failed from the spread of initial output and decay rate."""
    from ledrig.inputs.paths import read_paths

    require_share(threshold)
    if not all(0 <= each < math.inf for each in hours or ()):
        raise InputError("--at must be a number, 0 or more")
    rows = [
        _analyse(condition, threshold, hours, relative) for condition in read_paths(file, table)
    ]
    if as_json:
        print_json({"threshold": threshold, "confidence": _CONFIDENCE, "conditions": rows})
        return
    level, confidence = (f"{100 * share:g} %" for share in (threshold, _CONFIDENCE))
    print(f"Failure is below {level} of the median initial output. Bounds are {confidence}.")
    for row in rows:
        print("", plain(row["name"]), *(f"  {plain(line)}" for line in _lines(row)), sep="\n")


def _output(unit: "UnitPath", relative: bool) -> "tuple[Floats, Floats]":
    lit = (unit.values > 0) & (unit.hours < (unit.failed_hours or math.inf))
    hours, values = unit.hours[lit], unit.values[lit]
    if not relative:
        return hours, values * (unit.initial or 1.0)
    return hours, values / values[0] if 0 in hours else values


def _analyse(
    condition: "Condition", level: float, hours: list[float] | None, relative: bool
) -> dict[str, Any]:
    import numpy as np

    from analysis.estimate import NoEstimate
    from analysis.spread import bounded_life, fit_paths

    outputs = [_output(unit, relative) for unit in condition.units]
    paths = [path for path in outputs if len(set(path[0])) >= 3]
    notes = list(condition.notes)
    if short := len(condition.units) - len(paths):
        notes.append(f"Units with light at fewer than 3 times, left out: {short}.")
    if others := sum(unit.failed_hours is not None for unit in condition.units):
        notes.append(f"Failures by another cause than light, which no share counts: {others}.")
    if condition.from_run and not relative:
        notes.append("Uncalibrated photocurrents include fibre coupling: consider --relative.")
    row: dict[str, Any] = {**condition.described, "units": len(paths), "parameters": None}
    row |= {f"{name}_{part}": None for name in _LIVES for part in ("hours", "bounds")}
    row |= {"failed": [], "reason": None, "notes": notes}
    found = fit_paths(paths, level)
    if isinstance(found, NoEstimate):
        return row | {"reason": found.reason}
    fit, initial, rates = found
    if rising := int((rates <= 0).sum()):
        notes.append(f"Units that do not fall, which the model does not allow: {rising}.")
    duration = float(np.median([times[-1] for times, _ in paths]))
    reach = _REACH * duration
    too_far = f"it lies beyond {reach:,.0f} h, {_REACH} times the test"
    for name, share in _LIVES.items():
        life = bounded_life(initial, rates, share, fit.level, _CONFIDENCE)
        if isinstance(life, NoEstimate):
            notes.append(f"No {name.upper()}: {life.reason}.")
        elif life.value > reach:
            notes.append(f"No {name.upper()}: {too_far}.")
        else:
            row |= {f"{name}_hours": life.value, f"{name}_bounds": [life.low, life.high]}
    for each in hours or [0, duration, 2 * duration]:
        if each > reach:
            notes.append(f"No share at {each:,.0f} h: {too_far}.")
        row["failed"].append({"hours": each, "share": None if each > reach else fit.failed(each)})
    return row | {"parameters": dataclasses.asdict(fit)}


def _lines(row: dict[str, Any]) -> list[str]:
    if not (fit := row["parameters"]):
        return [f"No estimate: {row['reason']}.", *row["notes"]]
    lines = [
        f"{row['units']} units. ln I0: {fit['log_mean']:.4f}, sd {fit['log_sd']:.3g}",
        f"Rate per hour: {fit['rate_mean']:.3g}, sd {fit['rate_sd']:.3g}, cut at zero",
    ]
    for name in _LIVES:
        if life := row[f"{name}_hours"]:
            lines.append(f"{name.upper()}: {bounded(life, row[f'{name}_bounds'])} h")
    for each in row["failed"]:
        if each["share"] is not None:
            lines.append(f"Failed by {each['hours']:,.0f} h: {100 * each['share']:.1f} %")
    return [*lines, *row["notes"]]
