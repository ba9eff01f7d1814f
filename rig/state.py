"""A run's state, as a fold over its journal.

`apply` is the only way in which state changes, for the engine and for every reader alike. It
decides nothing: failures, fits and alarms are records of their own, so history stays as it was
judged at the time.
"""

from dataclasses import dataclass, field

from rig import records
from rig.channel import Channel, LightPath
from rig.plan.loading import CheckedPlan
from rig.plan.timeline import Condition, Phase
from rig.records import Record, optional
from rig.scan import NO_VOLTAGE, NOT_LIT, NOT_STEADY, Quality


@dataclass(frozen=True)
class Entry:
    """`time_s` runs from the start and always rises; `utc` is what the PC's clock said."""

    id: int
    time_s: float
    utc: float
    record: Record


@dataclass
class Alarm:
    message: str
    raised_utc: float


@dataclass
class Facts:
    """The part of the state that the fold builds, and that a snapshot stores."""

    channels: dict[int, Channel]
    last_id: int = 0
    time_s: float = 0.0
    utc: float = 0.0
    phase: int = 0
    scans: int = 0
    stress_hours: float = 0.0
    unobserved_hours: float = 0.0
    last_scan_id: int | None = None
    instruments: dict[str, records.Instrument] = field(default_factory=dict)
    stopped: records.Stopped | None = None
    calibration_id: int | None = None
    junction_id: int | None = None
    junction_at_hours: float | None = None  # Of the last measurement under stress.
    baselines: dict[int, records.Baseline] = field(default_factory=dict)  # By record id.
    stress_phase: int | None = None
    stress_changed: bool = False
    projected_at_hours: float = 0.0
    fits: dict[str, records.LifeFit] = field(default_factory=dict)
    alarms: dict[str, Alarm] = field(default_factory=dict)


class RunState:
    def __init__(self, checked: CheckedPlan, facts: Facts | None = None) -> None:
        self.plan, self.timeline = checked.plan, checked.timeline
        self.facts = facts or Facts({channel: Channel() for channel in self.plan.group_of})

    @property
    def phase(self) -> Phase | None:
        phases = self.timeline.phases
        return phases[self.facts.phase] if self.facts.phase < len(phases) else None

    @property
    def finished(self) -> bool:
        return self.facts.stopped is not None and self.facts.stopped.state == "finished"

    @property
    def live_channels(self) -> list[int]:
        """Those that are lit whenever the plan lights the LEDs."""
        return [n for n, channel in self.facts.channels.items() if channel.off_reason is None]

    def baseline(self, condition: Condition) -> tuple[int, records.Baseline] | None:
        for record_id, baseline in reversed(self.facts.baselines.items()):
            if self.timeline.phases[baseline.phase].condition == condition:
                return record_id, baseline
        return None

    def apply(self, entry: Entry) -> None:
        facts, channels = self.facts, self.facts.channels
        facts.last_id, facts.time_s, facts.utc = entry.id, entry.time_s, entry.utc
        match record := entry.record:
            case records.Scan():
                facts.last_scan_id = entry.id
                self._scan(record)
            case records.Started():
                facts.instruments, facts.stopped = record.instruments, None
                facts.unobserved_hours += record.gap_hours
            case records.Stopped():
                facts.stopped = record
            case records.Advanced():
                facts.phase = record.to_phase
            case records.SweepPoint():
                for number, point in record.points.items():
                    channels[number].sweep.append(point)
            case records.Calibration():
                facts.calibration_id = entry.id
                for number, k_factor in record.channels.items():
                    channels[number].k_factor, channels[number].sweep = k_factor, []
            case records.Baseline():
                facts.baselines[entry.id] = record
            case records.Readout():
                self._readout(record)
            case records.Junction():
                facts.junction_id = entry.id
                self._junction(record)
            case records.ReachedL70():
                channels[record.channel].l70 = record.crossing
            case records.Failed():
                channels[record.channel].failure = record
            case records.SwitchedOff():
                channels[record.channel].off_reason = record.reason
            case records.Projections():
                facts.projected_at_hours = record.stress_hours
                for number, projection in record.l70_hours.items():
                    channels[number].projection = projection
            case records.LifeFit():
                facts.fits[record.group] = record
            case records.AlarmRaised():
                facts.alarms[record.alarm] = Alarm(record.message, entry.utc)
            case records.AlarmCleared():
                del facts.alarms[record.alarm]

    def _scan(self, scan: records.Scan) -> None:
        facts = self.facts
        facts.scans += 1
        facts.stress_hours, facts.unobserved_hours = scan.stress_hours, scan.unobserved_hours
        if scan.activity == "age" and scan.phase != facts.stress_phase:
            self._enter_stress(scan.phase)
        judged = scan.activity == "age" == self.timeline.judged_on
        baseline = facts.baselines.get(scan.baseline_record or 0) if judged else None
        columns = ("quality", "stress_hours", "maintenance", "forward_voltage")
        rows = zip(*(scan.readings[name].tolist() for name in columns), strict=True)
        for (number, channel), (quality, hours, light, volts) in zip(
            facts.channels.items(), rows, strict=True
        ):
            channel.stress_hours = hours
            if not quality & NOT_LIT:
                channel.open_watch.see(hours, 0, False)
                channel.short_watch.see(hours, 0, False)
            # The interval in which it broke was not confirmed, so it is not in `hours`.
            elif quality & Quality.LED_OPEN:
                channel.open_watch.see(hours + scan.interval_hours, 0, True)
            elif quality & Quality.LED_SHORT:
                channel.short_watch.see(hours + scan.interval_hours, 0, True)
            if baseline and not quality & NOT_STEADY:
                usable_volts = None if quality & NO_VOLTAGE else volts
                self._observe(number, baseline, optional(light), usable_volts, 1)

    def _enter_stress(self, phase: int) -> None:
        facts, phases = self.facts, self.timeline.phases
        previous, facts.stress_phase = facts.stress_phase, phase
        if previous is not None and phases[previous].condition != phases[phase].condition:
            facts.stress_changed, facts.junction_at_hours = True, None
            for channel in facts.channels.values():
                channel.path = LightPath(since_hours=channel.stress_hours)

    def _readout(self, readout: records.Readout) -> None:
        found = self.baseline(self.timeline.phases[readout.phase].condition)
        if found and self.timeline.judged_on == "readout":
            for number, row in readout.channels.items():
                self._observe(number, found[1], row.maintenance, row.volts, row.scans)

    def _observe(
        self,
        number: int,
        baseline: records.Baseline,
        light: float | None,
        volts: float | None,
        scans: int,
    ) -> None:
        first, criteria = baseline.channels.get(number), self.plan.failure
        self.facts.channels[number].observe(
            light,
            volts / first.volts if first and volts else None,
            criteria.light_percent / 100,
            criteria.voltage_percent / 100,
            scans,
        )

    def _junction(self, junction: records.Junction) -> None:
        under_stress = self.timeline.phases[junction.phase].activity == "age"
        at_start = under_stress and self.facts.junction_at_hours is None
        for number, row in junction.channels.items():
            channel = self.facts.channels[number]
            channel.rth_js_k_per_w = row.rth_js_k_per_w or channel.rth_js_k_per_w
            if at_start and not self.facts.stress_changed:
                channel.first_junction = row
        if under_stress:
            self.facts.junction_at_hours = self.facts.stress_hours
