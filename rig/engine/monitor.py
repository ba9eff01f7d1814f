"""The engine's heartbeat: scan, commit, judge, put the outputs right, wait.

Whatever the phase, time passes only in `wait`, which feeds the board's watchdog and notices a
stopped string or a reset between scans.
"""

import threading
from collections.abc import Callable

from drivers.errors import DeviceError
from drivers.roles import SourceState
from rig.calendar import Recurring
from rig.clock import Clock
from rig.engine import alarms
from rig.engine.estimates import estimates
from rig.engine.instruments import Instruments
from rig.engine.junctions import measure_junctions
from rig.engine.limits import Limits
from rig.engine.outputs import Outputs
from rig.engine.sampling import Sampler
from rig.engine.scanner import Scanner
from rig.engine.signals import StopRequestedError
from rig.engine.verdicts import breaks_pending, verdicts
from rig.plan.timeline import Activity, Condition, Phase
from rig.records import Notice, Scan
from rig.store.run import Recorder

QUICK_S = 2.0
_FEEDS_PER_WATCHDOG = 3

# Asks for run.h5 to be brought up to date, and returns what kept it behind last time.
Checkpoint = Callable[[], str | None]


class Monitor:
    def __init__(
        self,
        run: Recorder,
        instruments: Instruments,
        clock: Clock,
        stop: threading.Event,
        checkpoint: Checkpoint,
    ) -> None:
        self._run, self._state, self._plan = run, run.state, run.state.plan
        self._instruments, self._clock, self._stop = instruments, clock, stop
        self._sampler = Sampler(self._plan, instruments)
        self._outputs = Outputs(self._plan, instruments.source)
        self._limits = Limits(self._state)
        self._checkpoint = checkpoint
        self._checkpoints = Recurring.every(60 * self._plan.measurement.checkpoint_minutes)
        self._condition = Condition(0.0)
        self._source: SourceState | None = None
        self._rewritten = False
        self.scanner = Scanner(self._state)
        self.faults: dict[str, str] = {}
        self.chamber_alarm = False
        self.troubles: dict[str, str] = {}  # Alarms that a scan cannot show.

    @property
    def unsure(self) -> bool:
        """Whether the last scan left something that the next should settle at once."""
        return self._rewritten or self._limits.pending or breaks_pending(self._state)

    def drive(self, condition: Condition) -> None:
        """Sets the condition's currents. If that fails, the next scan shows it and tries again."""
        self._condition = condition
        try:
            self._enforce(self._instruments.source.read_state())
        except DeviceError as error:
            self.troubles["outputs"] = f"the currents cannot be set: {error}"

    def scan(self, phase: Phase, activity: Activity) -> Scan:
        if self._stop.is_set():
            raise StopRequestedError
        run, state = self._run, self._state
        sample = self._sampler.sample()
        now = self._clock.monotonic()
        scan = self.scanner.scan(sample, now, phase, activity, self._outputs.amps)
        run.commit(scan, *self._notices(sample.source))
        self.faults, self._source = sample.faults, sample.source or self._source
        self.chamber_alarm = sample.chamber is not None and sample.chamber.alarm
        run.commit(*self._limits.check(scan))
        self.judge()
        self._rewritten = False
        if sample.source:
            try:
                self._rewritten = self._enforce(sample.source)
            except DeviceError as error:
                self.troubles["outputs"] = f"the currents cannot be set: {error}"
        if self._checkpoints.due(self._clock.utc()):
            self.report("hdf5", self._checkpoint())
        present = alarms.conditions(state, sample, scan, sensors=not self.unsure)
        run.commit(*alarms.changes(state, present | self.troubles))
        return scan

    def judge(self, renew: bool = False) -> None:
        self._run.commit(*verdicts(self._state))
        self._run.commit(*estimates(self._state, renew))

    def measure_junctions(self, scan: Scan) -> bool:
        heat_w, multiplexer = self.scanner.heat_w(scan.readings), self._instruments.multiplexer
        try:
            junction = measure_junctions(
                self._state, multiplexer, scan, heat_w, self.scanner.plan_rth
            )
        except DeviceError as error:
            self.report("junction", f"the junction temperatures cannot be measured: {error}")
            return False
        self.report("junction", None)
        self._run.commit(junction)
        return True

    def report(self, key: str, trouble: str | None) -> None:
        if trouble:
            self.troubles[key] = trouble
        else:
            self.troubles.pop(key, None)

    def wait(self, until: float) -> None:
        """Returns at that monotonic time, or sooner if the source needs a look."""
        feed_s = self._plan.limits.watchdog_s / _FEEDS_PER_WATCHDOG
        while True:
            left = until - self._clock.monotonic()
            self._clock.wait(min(max(left, 0), feed_s), self._stop)
            if self._stop.is_set():
                raise StopRequestedError
            if left <= feed_s or self._source_changed():
                return

    def _source_changed(self) -> bool:
        try:
            return _signature(self._instruments.source.read_state()) != _signature(self._source)
        except DeviceError:
            return not self.faults

    def _enforce(self, source: SourceState) -> bool:
        self._outputs.want(self._condition, self._state.live_channels)
        if differs := not self._outputs.agree(source):
            self._outputs.enforce(source)
        self.report("outputs", None)
        return differs

    def _notices(self, source: SourceState | None) -> list[Notice]:
        if source is None or self._source is None:
            return []
        if source.boot_count != self._source.boot_count:
            return [Notice(message="the mainboard restarted, and dropped its outputs")]
        if source.watchdog_tripped and not self._source.watchdog_tripped:
            return [Notice(message="the mainboard's watchdog dropped the outputs")]
        return []


def _signature(source: SourceState | None) -> object:
    return source and (
        source.boot_count,
        source.watchdog_tripped,
        [module.voltage_limited for module in source.modules.values()],
    )
