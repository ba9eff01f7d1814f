"""What `ledrig check` prints: the rig that a plan asks for, and what will happen on it."""

from collections.abc import Iterator

from rich.console import RenderableType

from ledrig.terminal.text import table
from rig.plan.loading import CheckedPlan
from rig.plan.timeline import Phase
from rig.scan import READING
from rig.wording import duration, plain, spans

_HEAD, _TAIL = 14, 4
_BYTES_PER_SCAN = 600  # Beside the readings, in the journal and run.h5 together.


def describe(checked: CheckedPlan) -> Iterator[RenderableType]:
    plan, timeline = checked.plan, checked.timeline
    yield plain(plan.title) + "\n"

    devices = table("Device", "Driver", "Address", left=3)
    for name, device in plan.devices.items():
        devices.add_row(plain(name), device.driver, plain(device.address))
    yield from (devices, "")

    groups = table("Group", "Channels", "Labels", "LEDs", "mA", left=3)
    for name, group in plan.groups.items():
        labels = ", ".join(f"{key} {value}" for key, value in group.labels.items())
        counts = str(len(group.channels)), f"{group.current_ma:g}"
        groups.add_row(plain(name), spans(group.channels), plain(labels), *counts)
    yield from (groups, "")

    steps = table("Step", "From", "What", "Condition", "Stress hours", left=4)
    hidden = range(_HEAD + 1, len(timeline.phases) - _TAIL + 1)
    for count, phase in enumerate(timeline.phases, 1):
        if count not in hidden:
            steps.add_row(str(count), phase.key, _what(phase), str(phase.condition), _hours(phase))
        elif count == hidden.start:
            steps.add_row("...", "", f"{len(hidden):,} more")
    yield from (steps, "")
    yield from _notes(checked)


def _what(phase: Phase) -> str:
    return f"{phase.activity} {phase.hours:g} h" if phase.hours else phase.activity


def _hours(phase: Phase) -> str:
    return f"{phase.until_hours:,.10g}" if phase.activity == "age" else ""


def _notes(checked: CheckedPlan) -> Iterator[str]:
    plan, timeline, failure = checked.plan, checked.timeline, checked.plan.failure
    where = "at read-outs" if timeline.judged_on == "readout" else "while ageing"
    yield (
        f"Failure: {failure.light} or {failure.voltage_percent:g} % of the voltage, judged {where};"
        " or an open or short."
    )
    early = f", or at {plan.end.failed_percent:g} % failed" if plan.end.failed_percent else ""
    yield f"End: after {timeline.stress_hours:,.10g} stress hours{early}. Settling comes on top."
    yield (
        f"Limits: checked every {duration(plan.check_period_s)}. With no word from the PC, "
        f"the LEDs go off after {duration(plan.limits.watchdog_s)}."
    )
    scans = 3600 * timeline.stress_hours / plan.measurement.scan_period_s
    megabytes = scans * (2 * READING.itemsize * len(plan.group_of) + _BYTES_PER_SCAN) / 1e6
    yield f"Data: about {scans:,.0f} scans while ageing, {max(megabytes, 1):,.0f} MB."
    if not any(phase.activity == "calibrate" for phase in timeline.phases):
        yield "Note: with no calibrate step, junction temperature comes only from rth_js_k_per_w."
    if not (plan.notify.urls_env and plan.notify.heartbeat_env and plan.backup.folder):
        yield "Note: for an unattended run, set up messages, a heartbeat and a backup."
    if len(timeline.stresses) > 1:
        yield "Note: the stress changes, so there is no Weibull fit after the first level."
