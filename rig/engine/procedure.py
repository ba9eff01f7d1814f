"""Carries out one phase of the timeline.

Every phase can start again from its beginning: it settles the chamber with the LEDs dark, lights
them, and commits its result together with the step to the next phase. Only ageing keeps progress
on the way, as stress hours.
"""

import math
from collections import deque

import numpy as np

from drivers.errors import DeviceError
from drivers.roles import Chamber
from rig.clock import Clock
from rig.engine import reduction
from rig.engine.monitor import QUICK_S, Monitor
from rig.engine.signals import ConditionLostError, HaltError
from rig.engine.verdicts import crossings_pending
from rig.plan.timeline import Activity, Condition, Phase
from rig.records import Record, Scan
from rig.scan import NOT_IN_BAND, NOT_LIT, NOT_STRESSED, Quality, clear_of
from rig.state import RunState

_SETTLING_PERIOD_S = 60.0
_MISSES = 3
_REDUCTIONS = {
    "calibrate": reduction.sweep_point,
    "baseline": reduction.baseline,
    "readout": reduction.readout,
}


def end_reached(state: RunState) -> str | None:
    """Why there is to be no more ageing, though the timeline has some left."""
    channels = state.facts.channels.values()
    failed = sum(channel.failure is not None for channel in channels)
    tested = sum(c.failure is not None or c.off_reason is None for c in channels)
    goal = state.plan.end.failed_percent
    if goal and failed and 100 * failed >= goal * tested:
        return f"{failed} of {tested} LEDs have failed"
    return None if state.live_channels else "no LED is left lit"


class Procedure:
    def __init__(self, state: RunState, monitor: Monitor, chamber: Chamber, clock: Clock) -> None:
        self._state, self._plan = state, state.plan
        self._monitor, self._chamber, self._now = monitor, chamber, clock.monotonic
        self._period_s = state.plan.measurement.scan_period_s
        self._settled_at_c: float | None = None
        self._progress_at = clock.monotonic()
        self._misses = 0

    def perform(self, phase: Phase) -> list[Record]:
        """Returns the phase's result, for the caller to commit."""
        self._progress_at = self._now()
        while True:
            try:
                return self._attempt(phase)
            except ConditionLostError:
                self._settled_at_c = None

    def _attempt(self, phase: Phase) -> list[Record]:
        if self._settled_at_c != phase.condition.temperature_c:
            self._settle(phase)
        self._misses = 0
        self._monitor.drive(phase.condition)
        if phase.activity == "settle":
            self._dwell(phase)
        elif phase.activity == "age":
            self._age(phase)
        elif scans := self._collect(phase):
            return _REDUCTIONS[phase.activity](self._state, scans)
        return []

    def _settle(self, phase: Phase) -> None:
        celsius, rules = phase.condition.temperature_c, self._plan.settling
        self._monitor.drive(Condition(celsius))
        window: deque[tuple[float, float, float]] = deque()
        is_set = False
        while True:
            started = self._now()
            scan = self._scan(phase, "settle")
            if self._monitor.faults or self._monitor.chamber_alarm:
                is_set = False
                window.clear()
            elif not is_set:
                is_set = self._set_chamber(celsius)
            if is_set and scan.chamber_c is not None and clear_of(scan.readings, NOT_IN_BAND).all():
                solder_c = scan.readings["solder_temperature"]
                solder_c = solder_c[np.isfinite(solder_c)]
                window.append(
                    (started, scan.chamber_c, np.median(solder_c) if len(solder_c) else 0)
                )
                while len(window) > 2 and started - window[1][0] >= 60 * rules.hold_minutes:
                    window.popleft()
                held_s, *drifts = np.ptp(window, axis=0)
                if (
                    held_s >= max(60 * rules.hold_minutes, 1e-3)
                    and max(drifts) <= rules.stability_k
                ):
                    self._settled_at_c = celsius
                    return
            else:
                window.clear()
            self._pause(started + min(self._period_s, _SETTLING_PERIOD_S))

    def _set_chamber(self, celsius: float) -> bool:
        try:
            self._chamber.set_temperature(celsius)
        except DeviceError as error:
            self._monitor.report("set_point", f"the chamber cannot be set: {error}")
            return False
        self._monitor.report("set_point", None)
        return True

    def _dwell(self, phase: Phase) -> None:
        end = self._now() + 3600 * phase.hours
        while (started := self._now()) < end:
            scan = self._scan(phase, "settle")
            if self._holds(bool(clear_of(scan.readings, NOT_IN_BAND).all())):
                self._progress_at = started
            self._pause(min(started + self._period_s, end))

    def _collect(self, phase: Phase) -> list[Scan]:
        """Consecutive scans with every instrument answering and every lit LED warm."""
        scans: list[Scan] = []
        while self._state.live_channels:
            started = self._now()
            scan = self._scan(phase, phase.activity)
            if (
                not self._holds(_stressed(scan) and not self._monitor.faults)
                or self._monitor.unsure
            ):
                scans = []
            elif _warming(scan):
                scans = []
                self._pause(min(started + self._period_s, self._monitor.scanner.warm_at))
                continue
            elif len(scans := [*scans, scan]) >= self._plan.measurement.scans_per_reading and (
                phase.activity == "calibrate" or self._monitor.measure_junctions(scan)
            ):
                return scans
            self._pause(started + min(self._period_s, QUICK_S))
        return []

    def _age(self, phase: Phase) -> None:
        facts, extra_scans = self._state.facts, self._plan.failure.confirm_scans
        due = self._now()
        while True:
            started, hours_before = self._now(), facts.stress_hours
            scan = self._scan(phase, "age")
            if facts.stress_hours > hours_before:
                self._progress_at = started
            holds = self._holds(_stressed(scan))
            if holds and not _warming(scan) and not self._monitor.unsure and self._junctions_due():
                self._monitor.measure_junctions(scan)
            left_s = 3600 * (phase.until_hours - facts.stress_hours)
            if left_s <= 0 or end_reached(self._state):
                # A crossing seen in the last scans would otherwise never be confirmed.
                if not (extra_scans and (crossings_pending(self._state) or self._monitor.unsure)):
                    return
                extra_scans, left_s = extra_scans - 1, QUICK_S
            # Scans keep to a grid, and missed ones are not made up for.
            due += self._period_s * (math.floor((started - due) / self._period_s + 1e-6) + 1)
            soonest = [due, started + max(left_s, 1e-3)]
            if not holds:
                soonest.append(started + QUICK_S)
            if _warming(scan):
                soonest.append(self._monitor.scanner.warm_at)
            self._pause(min(soonest))

    def _junctions_due(self) -> bool:
        facts = self._state.facts
        return (
            facts.junction_at_hours is None
            or facts.stress_hours - facts.junction_at_hours
            >= self._plan.measurement.junction_every_hours * (1 - 1e-3)
        )

    def _scan(self, phase: Phase, activity: Activity) -> Scan:
        scan = self._monitor.scan(phase, activity)
        timeout_hours = self._plan.settling.timeout_hours
        allowed_s = 3600 * timeout_hours + 2 * self._period_s
        if self._now() - self._progress_at > allowed_s:
            causes = [alarm.message for alarm in self._state.facts.alarms.values()]
            causes += (
                [] if scan.chamber_c is None else [f"the chamber is at {scan.chamber_c:.1f} °C"]
            )
            raise HaltError(
                f"{phase.key}: {phase.condition} was not held within settling.timeout_hours = "
                f"{timeout_hours:g}; {'; '.join(causes)}"
            )
        return scan

    def _holds(self, holds: bool) -> bool:
        """LEDs must not go on ageing while their hours cannot be counted."""
        self._misses = 0 if holds else self._misses + (not self._monitor.unsure)
        if self._misses >= _MISSES:
            raise ConditionLostError
        return holds

    def _pause(self, until: float) -> None:
        self._monitor.wait(min(until, self._now() + QUICK_S) if self._monitor.unsure else until)


def _stressed(scan: Scan) -> bool:
    return bool(clear_of(scan.readings, NOT_STRESSED).any())


def _warming(scan: Scan) -> bool:
    readings = scan.readings
    return bool((clear_of(readings, NOT_LIT) & ~clear_of(readings, Quality.WARMING_UP)).any())
