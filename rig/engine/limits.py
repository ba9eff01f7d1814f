"""The plan's limits, held against each scan."""

import numpy as np

from rig.engine.signals import HaltError
from rig.records import Record, Scan, SwitchedOff
from rig.scan import NOT_LIT, Quality, clear_of
from rig.state import RunState

# Each limit with its column and unit. The chamber's comes first, as it explains the others.
_LIMITS = {
    "solder_c": ("solder_temperature", "°C"),
    "junction_c": ("junction_temperature", "°C"),
    "voltage_v": ("forward_voltage", "V"),
}


class Limits:
    def __init__(self, state: RunState) -> None:
        self._state = state
        self._chamber_count = 0
        self._counts = np.zeros((len(_LIMITS), len(state.facts.channels)), int)

    @property
    def pending(self) -> bool:
        return bool(self._chamber_count or self._counts.any())

    def check(self, scan: Scan) -> list[Record]:
        """A hot chamber halts the run; a channel over a limit is switched off."""
        limits, needed = self._state.plan.limits, self._state.plan.failure.confirm_scans
        too_hot = scan.chamber_c is not None and scan.chamber_c > limits.chamber_c
        self._chamber_count = (self._chamber_count + 1) * too_hot
        if self._chamber_count >= needed:
            raise HaltError(
                f"the chamber is at {scan.chamber_c:.1f} °C, "
                f"above limits.chamber_c = {limits.chamber_c:g}"
            )
        lit = clear_of(scan.readings, NOT_LIT & ~Quality.CURRENT_WRONG)
        numbers, off = list(self._state.facts.channels), {}
        for counts, (key, (column, unit)) in zip(self._counts, _LIMITS.items(), strict=True):
            values, limit = scan.readings[column], getattr(limits, key)
            counts[:] = (counts + 1) * (lit & (values > limit))
            for index in np.flatnonzero(counts >= needed):
                off[numbers[index]] = (
                    f"{values[index]:.4g} {unit} is above limits.{key} = {limit:g}"
                )
        return [SwitchedOff(channel=number, reason=reason) for number, reason in off.items()]
