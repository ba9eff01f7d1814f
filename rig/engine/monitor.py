"""The engine's heartbeat: scan, judge, put the outputs right, store, wait.

Whatever the phase, time passes only in `wait`, which looks at the limits every check period and
thereby feeds the board's watchdog. Outputs are put right before anything waits for a disk.
"""

from collections.abc import Callable

import numpy as np

from drivers.errors import DeviceError
from drivers.roles import ChamberState, SourceState
from rig.clock import Clock
from rig.engine.alarms import Alarms
from rig.engine.control import Control
from rig.engine.estimates import estimates
from rig.engine.host import Host
from rig.engine.interlocks import Interlocks, Look
from rig.engine.junctions import measure_junctions
from rig.engine.outputs import Outputs
from rig.engine.sampling import Sample, Sampler
from rig.engine.scanner import Scanner
from rig.engine.signals import StopRequestedError
from rig.engine.supervisor import Supervisor
from rig.engine.verdicts import breaks_pending, verdicts
from rig.errands.errands import Errands
from rig.orders import decide
from rig.plan.timeline import Activity, Condition
from rig.records import Scan
from rig.scan import NOT_STRESSED, Quality, Readings
from rig.store.recorder import Recorder

QUICK_S = 2.0
# What a glance can show as well as a scan.
_GLANCED = (
    NOT_STRESSED & ~Quality.CHAMBER_STUCK
    | Quality.VOLTAGE_MISSING
    | Quality.VOLTAGE_OUT_OF_RANGE
    | Quality.PT100_MISSING
)


class Monitor:
    def __init__(
        self,
        run: Recorder,
        supervisor: Supervisor,
        clock: Clock,
        control: Control,
        errands: Errands,
    ) -> None:
        self._run, self._state, self._plan = run, run.state, run.state.plan
        self._supervisor, self._rig = supervisor, supervisor.instruments
        self._clock, self._control, self._errands = clock, control, errands
        self.alarms = Alarms(run)
        self.scanner = Scanner(self._state)
        self._sampler = Sampler(self._plan, supervisor)
        self._outputs = Outputs(self._plan, self._rig.source)
        self._interlocks = Interlocks(self._state)
        self._host = Host(run, clock, self.alarms)
        self._condition = Condition(0.0)
        self._last: Scan | None = None
        self._source: SourceState | None = None
        self._rewritten = False
        self._looked_at = clock.monotonic()
        self.faults: dict[str, str] = {}
        self.chamber: ChamberState | None = None

    @property
    def unsure(self) -> bool:
        """Whether the last scan left something that the next should settle at once."""
        return self._rewritten or self._interlocks.pending or breaks_pending(self._state)

    def drive(self, condition: Condition) -> None:
        """Sets the condition's currents. If that fails, the next scan shows it and tries again."""
        self._condition = condition
        self._outputs.want(condition, self._state.permitted_channels)
        source = self._rig.source
        self._try(
            "outputs", "setting the currents", source, lambda: self._enforce(source.read_state())
        )

    def set_chamber(self, celsius: float) -> bool:
        chamber = self._rig.chamber
        return self._try(
            "set_point", "setting the chamber", chamber, lambda: chamber.set_temperature(celsius)
        )

    def scan(self, activity: Activity) -> Scan:
        run, state = self._run, self._state
        if self._host.stalled():
            self._supervisor.distrust()
        self._looked_at = self._clock.monotonic()
        sample = self._sampler.sample()
        self.faults, self.chamber, now = sample.faults, sample.chamber, self._clock.monotonic()
        scan = self._last = self.scanner.scan(
            sample, now, run.time_s, self._condition, activity, self._outputs.amps
        )
        run.add(scan)
        run.add(*self._interlocks.check(self._look(sample, scan.readings)))
        run.add(*verdicts(state))
        self.obey()
        self._outputs.want(self._condition, state.permitted_channels)
        self._rewritten = False
        if source := sample.source:
            self._note_restarts(source)
            self._try(
                "outputs", "setting the currents", self._rig.source, lambda: self._enforce(source)
            )
        run.add(*estimates(state))
        self.alarms.update(scan, sample.faults)
        self._store()
        self.leave_if_asked()
        return scan

    def obey(self) -> None:
        self._control.wake.clear()
        while self._control.orders:
            self._run.add(*decide(self._state, self._control.orders.popleft()))

    def leave_if_asked(self) -> None:
        if self._control.leaving or self._state.facts.stop_ordered:
            raise StopRequestedError

    def conclude(self, renew: bool) -> None:
        """Judges what a phase's result shows, and stores both."""
        self._run.add(*verdicts(self._state))
        self._run.add(*estimates(self._state, renew))
        self.alarms.store_events()
        self._run.flush()

    def measure_junctions(self, scan: Scan) -> bool:
        scanner, multiplexer = self.scanner, self._rig.multiplexer

        def measure() -> None:
            heat_w = scanner.heat_w(scan.readings)
            self._run.add(
                measure_junctions(self._state, multiplexer, scan, heat_w, scanner.plan_rth)
            )

        return self._try("junction", "the junction measurement", multiplexer, measure)

    def wait(self, until: float) -> None:
        """Returns at that monotonic time, or sooner if something calls for a scan."""
        clock, wake = self._clock, self._control.wake
        until = min(until, self._supervisor.next_retry, self._interlocks.stale_at)
        if self.unsure:
            until = min(until, clock.monotonic() + QUICK_S)
        while not self._control.leaving:
            check_at = self._looked_at + self._plan.check_period_s
            last = until <= check_at + 1e-3 * self._plan.check_period_s
            clock.wait(max((until if last else check_at) - clock.monotonic(), 0), wake)
            if last or wake.is_set() or self._glance():
                return

    def _glance(self) -> bool:
        """Whether anything has changed since the last scan."""
        if self._host.stalled():
            self._supervisor.distrust()
            return True
        self._looked_at = self._clock.monotonic()
        sample, last = self._sampler.sample(light=False), self._last
        readings = self.scanner.glance(sample, self._condition, self._outputs.amps)
        if (
            last is None
            or self._interlocks.concerned(self._look(sample, readings))
            or np.any((readings["quality"] ^ last.readings["quality"]) & int(_GLANCED))
        ):
            return True
        ageing = last.phase if last.activity == "age" else None
        self.scanner.meter.look(readings, self._clock.monotonic(), ageing)
        self._store()
        return False

    def _look(self, sample: Sample, readings: Readings) -> Look:
        settling, disk_trouble = not self._condition.currents_ma, self._host.disk_trouble()
        return Look(self._clock.monotonic(), readings, sample.chamber, settling, disk_trouble)

    def _store(self) -> None:
        self._run.flush()
        for key, trouble in self._errands.attend(self._clock.utc()).items():
            self.alarms.report(key, trouble)

    def _try(self, key: str, what: str, role: object, action: Callable[[], None]) -> bool:
        try:
            self._supervisor.call(role, action)
        except DeviceError as error:
            self.alarms.report(key, f"{what} failed: {error}")
            return False
        self.alarms.report(key, None)
        return True

    def _enforce(self, source: SourceState) -> None:
        if not self._outputs.agree(source):
            self._outputs.enforce(source)
            self._rewritten = True

    def _note_restarts(self, source: SourceState) -> None:
        before, self._source = self._source, source
        if before and source.boot_count != before.boot_count:
            self.alarms.happened("board_reset", "the mainboard restarted, and dropped its outputs")
        elif before and source.watchdog_tripped and not before.watchdog_tripped:
            self.alarms.happened("watchdog", "the mainboard's watchdog dropped the outputs")
