"""The journal's events as lines for people."""

from ledrig.terminal.text import bounded, plain
from rig import records
from rig.state import RunState


def describe(record: records.Record, state: RunState) -> str | None:
    """None for the events that are only bookkeeping."""
    text = _describe(record, state)
    return text and plain(text)


def _describe(record: records.Record, state: RunState) -> str | None:
    match record:
        case records.Started(gap_hours=gap) if gap:
            return f"resumed after {gap:,.2f} h with no engine"
        case records.Calibration(channels=fits):
            found = [k.mv_per_k for k in fits.values() if not isinstance(k, str)]
            span = f": {min(found):.2f} to {max(found):.2f} mV/K" if found else ""
            return f"K-factor of {len(found)} LEDs{span}"
        case records.Baseline():
            condition = state.timeline.phases[record.phase].condition
            return f"baseline of {len(record.channels)} LEDs at {condition}"
        case records.Readout():
            return f"read-out at {state.timeline.phases[record.phase].until_hours:,.6g} h"
        case records.Failed():
            how = state.plan.failure.light if record.cause == "light" else record.cause
            return f"channel {record.channel} failed ({how}) at {record.crossing.hours:,.1f} h"
        case records.SwitchedOff():
            return f"channel {record.channel} switched off: {record.reason}"
        case records.LifeFit(weibull=records.WeibullRow() as fit):
            return (
                f"{record.group}: {record.failures}/{record.units} failed, Weibull shape "
                f"{bounded(fit.shape[0], fit.shape[1:])}, "
                f"scale {bounded(fit.scale[0], fit.scale[1:])} h"
            )
        case records.AlarmRaised():
            return f"ALARM: {record.message}"
        case records.AlarmCleared():
            return f"alarm cleared: {record.alarm}"
        case records.Notice():
            return record.message
    return None
