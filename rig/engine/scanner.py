"""Turns samples into scans: what depends on the scan before, the baseline and the calibration.

An interval counts as stress for a channel only if the scans at both of its ends confirm it. A
restart forgets the scan before, so the time around it is never counted.
"""

from dataclasses import dataclass

import numpy as np

from analysis.junction import heating_power_w, junction_by_power
from analysis.maintenance import maintenance
from drivers.roles import Floats
from rig.engine.grading import flag, grade
from rig.engine.sampling import Sample
from rig.plan.timeline import Activity, Phase
from rig.records import Baseline, Scan, optional
from rig.scan import NO_VOLTAGE, NOT_STEADY, NOT_STRESSED, Quality, Readings, clear_of
from rig.state import RunState

# Scans further apart than this say nothing of what lay between them.
_LONGEST_PERIODS, _SCAN_ALLOWANCE_S = 1.5, 30.0
_UNSEEN = Quality.CURRENT_MISSING | Quality.CHAMBER_MISSING


@dataclass(frozen=True)
class _Previous:
    at: float
    scan: Scan
    wanted_a: Floats


class Scanner:
    def __init__(self, state: RunState) -> None:
        self._state = state
        groups = [state.plan.groups[name] for name in state.plan.group_of.values()]
        self._efficiency = np.array([group.optical_efficiency for group in groups])
        self.plan_rth = np.array([group.rth_js_k_per_w for group in groups], float)
        self._previous: _Previous | None = None
        self._lit_since = np.full(len(groups), np.inf)

    @property
    def warm_at(self) -> float:
        """When the last of the lit LEDs will have warmed up."""
        since = self._lit_since[self._lit_since < np.inf].max(initial=-np.inf)
        return float(since) + self._state.plan.measurement.warm_up_s

    def scan(
        self, sample: Sample, now: float, phase: Phase, activity: Activity, wanted_a: Floats
    ) -> Scan:
        state, facts = self._state, self._state.facts
        readings = grade(sample, state, phase.condition.temperature_c, wanted_a)
        self._flag_warming(readings, now, wanted_a)
        reference_a = self._reference(sample)
        baseline_id, baseline = state.baseline(phase.condition) or (None, None)
        if baseline and activity != "settle":
            self._compare(readings, baseline, reference_a)
        self._junction(readings)
        interval, stressed, unobserved = self._interval(readings, now, activity)
        readings["stress_hours"] = [channel.stress_hours for channel in facts.channels.values()]
        readings["stress_hours"] += stressed
        scan = Scan(
            phase=facts.phase,
            activity=activity,
            set_point_c=phase.condition.temperature_c,
            chamber_c=sample.chamber.actual_c if sample.chamber else None,
            reference_a=reference_a,
            interval_hours=interval,
            stress_hours=facts.stress_hours + float(stressed.max()),
            unobserved_hours=facts.unobserved_hours + unobserved,
            baseline_record=baseline_id,
            junction_record=facts.junction_id,
            readings=readings,
        )
        self._previous = _Previous(now, scan, wanted_a)
        return scan

    def heat_w(self, readings: Readings) -> Floats:
        """Light that an LED has lost stays in it as heat."""
        last_known = [channel.maintenance for channel in self._state.facts.channels.values()]
        kept = readings["maintenance"]
        kept = np.where(np.isnan(kept), np.nan_to_num(np.array(last_known, float), nan=1), kept)
        volts = np.where(clear_of(readings, NO_VOLTAGE), readings["forward_voltage"], np.nan)
        heat = heating_power_w(volts, readings["current"], self._efficiency * kept.clip(0, 1))
        return np.where(readings["current"] == 0, 0.0, heat)

    def _flag_warming(self, readings: Readings, now: float, wanted_a: Floats) -> None:
        # A reading that is merely missing does not show that the LED has cooled.
        cooled = ~clear_of(readings, NOT_STRESSED & ~_UNSEEN)
        if self._previous:
            self._lit_since[self._previous.wanted_a != wanted_a] = np.inf
        self._lit_since[clear_of(readings, NOT_STRESSED) & (self._lit_since == np.inf)] = now
        self._lit_since[cooled] = np.inf
        warming = now - self._lit_since < self._state.plan.measurement.warm_up_s
        flag(readings, warming & (wanted_a > 0), Quality.WARMING_UP)

    def _reference(self, sample: Sample) -> float | None:
        if not (self._state.plan.measurement.reference_input and sample.light):
            return None
        bright, dark = sample.light.bright_a[-1], sample.light.dark_a[-1]
        return optional(bright - dark) if bright > 2 * dark else None

    def _compare(self, readings: Readings, baseline: Baseline, reference_a: float | None) -> None:
        drift = 1.0
        if baseline.reference_a:
            drift = (reference_a or np.nan) / baseline.reference_a
            flag(readings, reference_a is None, Quality.REFERENCE_MISSING)
        rows = map(baseline.channels.get, self._state.plan.group_of)
        first = np.array([row.light_a if row else np.nan for row in rows])
        kept = maintenance(readings["light"], first, drift)
        readings["maintenance"] = np.where(clear_of(readings, NOT_STEADY), kept, np.nan)

    def _junction(self, readings: Readings) -> None:
        channels = self._state.facts.channels.values()
        measured = np.array([channel.rth_js_k_per_w for channel in channels], float)
        heat = self.heat_w(readings)
        rth = np.where(heat == 0, 0.0, np.where(np.isnan(measured), self.plan_rth, measured))
        readings["junction_temperature"] = junction_by_power(
            readings["solder_temperature"], heat, rth
        )

    def _interval(
        self, readings: Readings, now: float, activity: Activity
    ) -> tuple[float, Floats, float]:
        """Hours since the last scan: of ageing, of confirmed stress by channel, and unobserved."""
        before, none = self._previous, np.zeros(len(readings))
        if before is None:
            return 0.0, none, 0.0
        seconds, hours = now - before.at, (now - before.at) / 3600
        period_s = self._state.plan.measurement.scan_period_s
        seen = seconds <= _LONGEST_PERIODS * period_s + _SCAN_ALLOWANCE_S and all(
            clear_of(end, _UNSEEN).any() for end in (before.scan.readings, readings)
        )
        same_phase = before.scan.phase == self._state.facts.phase
        ageing = same_phase and activity == "age" == before.scan.activity
        confirmed = clear_of(before.scan.readings, NOT_STRESSED) & clear_of(readings, NOT_STRESSED)
        return hours * ageing, np.where(confirmed & ageing & seen, hours, 0.0), hours * (not seen)
