"""Takes a cooling curve of each chosen LED in turn, with all the others dark.

Each curve is stored as it is taken, so a phase that starts again goes on with the next LED. A
tester that fails costs its curves and raises an alarm, but never holds the ageing up.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from operator import methodcaller
from pathlib import Path

import numpy as np

from analysis.estimate import NoEstimate
from drivers.errors import DeviceError, RefusalError
from drivers.roles import Cooling, Heating
from rig import records
from rig.clock import Clock
from rig.engine.monitor import Monitor
from rig.engine.supervisor import Supervisor
from rig.errors import InputError
from rig.narration import describe
from rig.plan.timeline import Phase
from rig.store.recorder import Recorder
from rig.transient_files import read_t3ster
from rig.transients import impedance_of, stored

_TRIES, _RETRY_S, _SCANS_WHILE_HEATING = 3, 30.0, 6
_SEEN_K = 0.2


class Transients:
    def __init__(
        self, run: Recorder, supervisor: Supervisor, monitor: Monitor, clock: Clock
    ) -> None:
        self._run, self._state, self._plan = run, run.state, run.state.plan
        self._supervisor, self._monitor, self._now = supervisor, monitor, clock.monotonic
        self._tester = supervisor.equipment.tester or ""
        self._solder_c: list[float] = []

    def take(self, phase: Phase, scan: Callable[[], records.Scan]) -> None:
        """`scan` looks at the rig, and raises if the phase must start again."""
        state, trouble, tries = self._state, None, _TRIES
        for number in phase.channels:
            if number not in state.live_channels or number in state.facts.transients_taken:
                continue
            record = records.Transient(
                phase=state.facts.phase,
                channel=number,
                stress_hours=state.facts.channels[number].stress_hours,
            )
            for _ in range(tries):
                try:
                    curve = self._measure(phase, number, scan)
                    record, trouble = self._with_curve(record, curve), None
                    record = self._judged(phase, record)
                    break
                except TimeoutError as error:  # Nobody is there, so the others are not asked for.
                    trouble, tries = str(error), 0
                    break
                except (ArithmeticError, ValueError) as error:  # The curve is kept all the same.
                    trouble = f"it could not be analysed: {error}"
                    break
                except DeviceError as error:
                    trouble = str(error)
                    self._monitor.wait(self._now() + _RETRY_S)
                    scan()
            self._store(record.model_copy(update={"reason": trouble}) if trouble else record)

    def _measure(self, phase: Phase, number: int, scan: Callable[[], records.Scan]) -> Cooling:
        plan, monitor, call = self._plan, self._monitor, self._supervisor.call
        amps = phase.condition.currents_ma[list(plan.groups).index(plan.group_of[number])] / 1e3
        name = f"{self._run.id[:6]}-step{self._state.facts.phase + 1}-ch{number:02}".lower()
        heating = Heating(
            name, amps, plan.measurement.sense_ma / 1e3, plan.limits.voltage_v, phase.seconds
        )
        self._solder_c, scan_at, began = [], -math.inf, self._now()
        give_up_at = self._now() + 3600 * plan.settling.timeout_hours + 2 * phase.seconds

        def look() -> None:
            nonlocal scan_at
            scan_at = self._now() + phase.seconds / _SCANS_WHILE_HEATING
            readings = scan().readings[list(plan.group_of).index(number)]
            celsius = float(readings["solder_temperature"])
            # Earlier readings may still hold the heat of the step before.
            if self._now() - began >= 0.8 * phase.seconds:
                self._solder_c.append(celsius)
            if celsius > plan.limits.solder_c:
                raise RefusalError(f"its solder point reached {celsius:.1f} °C, above the limit")
            if monitor.route_was_lost:
                raise RefusalError("the mainboard took the LED off the tester")

        try:
            # Off first: the relays must not connect an LED to a source that is already on.
            call(self._tester, methodcaller("all_off"))
            monitor.route(number)
            look()
            steps: Iterator[object] = call(self._tester, methodcaller("measure", heating))
            while self._now() < give_up_at:
                match step := call(self._tester, lambda _: next(steps)):
                    case str():
                        monitor.alarms.report(f"tester:{number}", f"channel {number}: {step}")
                    case float() | int():
                        until = self._now() + step
                        while self._now() < until - 1e-6:
                            if self._now() >= scan_at:
                                look()
                            monitor.wait(min(until, scan_at))
                            monitor.obey()
                            monitor.leave_if_asked()
                    case Cooling() | Path() if curve := self._complete(step, number):
                        look()
                        return curve
            raise TimeoutError("no complete result came within settling.timeout_hours")
        finally:
            monitor.alarms.report(f"tester:{number}", None)
            with contextlib.suppress(DeviceError):
                call(self._tester, methodcaller("all_off"))
            monitor.route(None)

    def _complete(self, result: Cooling | Path, number: int) -> Cooling | None:
        if isinstance(result, Cooling):
            return result
        try:
            found = read_t3ster(result, need_calibration=False)
        except InputError as error:  # It may still be being written.
            self._monitor.alarms.report(
                f"tester:{number}", f"channel {number}: waiting, as {error}"
            )
            return None
        return Cooling(found.time_s, found.volts, found.power_w)

    def _with_curve(self, record: records.Transient, curve: Cooling) -> records.Transient:
        channel = self._state.facts.channels[record.channel]
        group = self._plan.groups[self._plan.group_of[record.channel]]
        kept = min(max(1 if channel.maintenance is None else channel.maintenance, 0), 1)
        heat_w, k = curve.power_w * (1 - group.optical_efficiency * kept), channel.k_factor
        found: dict[str, object] = {
            "seconds": tuple(curve.seconds.tolist()),
            "volts": tuple(map(records.optional, curve.volts.tolist())),
            "power_w": curve.power_w,
            "heat_w": heat_w,
            "mv_per_k": None if isinstance(k, str) else k.mv_per_k,
        }
        return record.model_copy(update=found)

    def _judged(self, phase: Phase, record: records.Transient) -> records.Transient:
        from analysis.thermal.delamination import compare

        channel, heat_w = self._state.facts.channels[record.channel], record.heat_w or 0.0
        if isinstance(zth := impedance_of(record), NoEstimate):
            return record.model_copy(update={"reason": zth.reason})
        found: dict[str, object] = {"total_k_per_w": zth.total_k_per_w, "warnings": zth.warnings}
        # The Pt100 tells how much of the fall was below the solder point.
        # No fall is seen for a file that was measured while no engine was watching.
        fall_k = np.max(self._solder_c) - self._solder_c[-1] if self._solder_c else 0.0
        if fall_k > _SEEN_K and not zth.warnings and (below := fall_k / heat_w) < zth.total_k_per_w:
            found["rth_js_k_per_w"] = float(zth.total_k_per_w - below)
        if first := channel.transients.get(phase.condition.key):
            fresh = impedance_of(stored(self._run, first[0]))
            change = fresh if isinstance(fresh, NoEstimate) else compare(fresh, zth)
            if isinstance(change, NoEstimate):
                found["warnings"] = (*zth.warnings, f"not compared: {change.reason}")
            else:
                found["change"] = records.ThermalChange(
                    **{name: getattr(change, name) for name in records.ThermalChange.model_fields}
                )
        return record.model_copy(update=found)

    def _store(self, record: records.Transient) -> None:
        run, alarms, number = self._run, self._monitor.alarms, record.channel
        known = self._state.facts.channels[number].proposed_mode
        run.add(record)
        if record.reason:
            alarms.happened("transient", f"no transient of channel {number}: {record.reason}")
        if record.change and record.change.delaminated and not known:
            run.add(event := records.Delaminated(channel=number, change=record.change))
            alarms.happened(f"delamination:{number}", describe(event, self._state) or "")
        self._monitor.conclude(renew=False)
