"""What a plan comes to, before it runs: in words, and in time."""

from collections.abc import Iterable, Iterator

from rig.plan.loading import CheckedPlan
from rig.plan.model import Plan
from rig.plan.timeline import Phase
from rig.scan import READING
from rig.wording import duration

_BYTES_PER_SCAN = 1200  # Beside the readings, in the journal and run.h5 together.
# A usual chamber ramps at 3 K/min, and then takes ten minutes to close in.
_RAMP_S_PER_K, _CLOSING_IN_S = 20.0, 600.0


def schedule(plan: Plan, phases: Iterable[Phase]) -> Iterator[tuple[Phase, float, float]]:
    """Roughly when each phase starts and ends, in seconds from the start of the first."""
    now, celsius = 0.0, None
    for phase in phases:
        if celsius is not None and (change_k := abs(phase.condition.temperature_c - celsius)):
            now += _RAMP_S_PER_K * change_k + _CLOSING_IN_S + 60 * plan.settling.hold_minutes
        celsius, start = phase.condition.temperature_c, now
        measuring = phase.activity not in ("age", "settle")
        now += plan.measurement.warm_up_s if measuring else 3600 * phase.hours
        yield phase, start, now


def outline(checked: CheckedPlan) -> Iterator[str]:
    plan, timeline, failure = checked.plan, checked.timeline, checked.plan.failure
    where = "at read-outs" if timeline.judged_on == "readout" else "while ageing"
    yield (
        f"Failure: {failure.light} or {failure.voltage_percent:g} % of the voltage, judged {where};"
        " or an open or short."
    )
    early = f", or at {plan.end.failed_percent:g} % failed" if plan.end.failed_percent else ""
    *_, (_, _, end_s) = schedule(plan, timeline.phases)
    hours = f"{timeline.stress_hours:,.10g} stress hours"
    yield f"End: after {hours} (about {duration(end_s)} in all){early}."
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
