"""Each LED's readings as a grid of hours by channels, whichever way they were taken."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.estimate import Floats
from ledrig.report.source import Source
from rig import records

_COLUMNS = 10
_MOST_READOUTS = 3 * _COLUMNS


@dataclass(frozen=True)
class Grid:
    """`values` is [hours, channel], relative to `initial`. NaN where there is no valid reading."""

    hours: Floats
    values: Floats
    initial: Floats
    continuous: bool = False
    baselines: int = 1
    times: int | None = None  # How many read-outs there were, if some are not shown.

    def tabulated(self) -> "Grid":
        """As many times as a table can show."""
        if self.continuous:
            times = _round_hours(float(self.hours[-1]))
            values = np.column_stack([_at(times, self.hours, own) for own in self.values.T])
            return replace(self, hours=times, values=values)
        if len(self.hours) <= _MOST_READOUTS:
            return self
        rows = np.unique(np.linspace(0, len(self.hours) - 1, _MOST_READOUTS).round().astype(int))
        return replace(
            self, hours=self.hours[rows], values=self.values[rows], times=len(self.hours)
        )


def judged(source: Source) -> tuple[Grid, Grid] | None:
    """Light and voltage, in the readings by which failure is judged."""
    state, scans = source.state, source.scans
    numbers, continuous = list(source.plan.group_of), state.timeline.judged_on == "age"
    if continuous:
        ids, hours = list(scans.baseline_ids), scans.hours
        light, volts = np.array(scans.maintenance), np.array(scans.voltage_ratio)
    else:
        events = (event.entry.record for event in source.events.values())
        readouts = [each for each in events if isinstance(each, records.Readout)]
        ids = list(dict.fromkeys(each.baseline_record for each in readouts))
        hours = [each.stress_hours for each in readouts]
        pairs = [[_read(source, each, number) for number in numbers] for each in readouts]
        light, volts = np.array(pairs, float).reshape(-1, len(numbers), 2).transpose(2, 0, 1)
    if not hours or not hours[-1]:
        return None
    firsts = map(state.facts.baselines[ids[0]].channels.get, numbers)
    initial = np.array([(f.light_a, f.volts) if f else (None, None) for f in firsts], float).T
    return (
        Grid(np.array(hours), light, initial[0], continuous, len(ids)),
        Grid(np.array(hours), volts, initial[1], continuous, len(ids)),
    )


def imported(source: Source, value: str, initial: str) -> Grid | None:
    """`value` and `initial` name fields of an imported reading."""
    place = {number: index for index, number in enumerate(source.plan.group_of)}
    given = [each for each in source.imported if math.isfinite(getattr(each, initial))]
    if not given:
        return None
    hours = sorted({each.stress_hours for each in given} - {0})
    row = {time: index for index, time in enumerate(hours)}
    values, firsts = np.full((len(hours), len(place)), np.nan), np.full(len(place), np.nan)
    for each in given:
        if each.stress_hours:
            values[row[each.stress_hours], place[each.channel]] = getattr(each, value)
        else:
            firsts[place[each.channel]] = getattr(each, initial)
    return Grid(np.array(hours), values, firsts)


def _read(source: Source, readout: records.Readout, number: int) -> tuple[float | None, ...]:
    seen = readout.channels.get(number)
    first = source.state.facts.baselines[readout.baseline_record].channels.get(number)
    ratio = seen.volts / first.volts if seen and seen.volts and first else None
    return seen.maintenance if seen else None, ratio


def _round_hours(end: float) -> Floats:
    decade = 10 ** math.floor(math.log10(end / _COLUMNS))
    step = next(f * decade for f in (1, 2, 5, 10) if end <= 1.001 * _COLUMNS * f * decade)
    return np.append(np.arange(step, end - step / 20, step), end)


def _at(times: Floats, hours: Floats, values: Floats) -> Floats:
    """Between neighbouring scans, so that a gap in the readings stays a gap."""
    after = np.searchsorted(hours, times).clip(max=len(hours) - 1)
    between = np.interp(times, hours, values, left=np.nan)
    return np.where(hours[after] == times, values[after], between)
