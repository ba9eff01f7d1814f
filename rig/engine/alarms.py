"""What is wrong at present, and the records that bring the stored alarms in line with it."""

from collections.abc import Iterable

import numpy as np

from rig.engine.sampling import Sample
from rig.records import AlarmCleared, AlarmRaised, Record, Scan
from rig.scan import NO_LIGHT, NO_SOLDER, NO_VOLTAGE, Quality, clear_of
from rig.state import RunState

_SENSOR_FAULTS = {
    "voltage": (NO_VOLTAGE, "no usable voltage"),
    "light": (NO_LIGHT | Quality.REFERENCE_MISSING, "no usable light reading"),
    "pt100": (NO_SOLDER, "no usable Pt100"),
    "current": (Quality.CURRENT_WRONG, "the current is not the one set"),
}


def spans(numbers: Iterable[int]) -> str:
    """Channels as a plan lists them: "1-8, 17"."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and runs[-1][-1] == number - 1:
            runs[-1][1:] = [number]
        else:
            runs.append([number])
    return ", ".join("-".join(map(str, run)) for run in runs)


def conditions(state: RunState, sample: Sample, scan: Scan, sensors: bool) -> dict[str, str]:
    """`sensors` is false while readings are expected to be wrong, as around an open LED."""
    found = {f"device:{name}": f"devices.{name}: {why}" for name, why in sample.faults.items()}
    if sample.chamber and sample.chamber.alarm:
        found["chamber_alarm"] = "the chamber reports an alarm; see its panel"
    channels = state.facts.channels
    live = np.array([channel.off_reason is None for channel in channels.values()])
    for key, (bits, text) in _SENSOR_FAULTS.items():
        if sensors and not sample.faults:
            if (faulty := live & ~clear_of(scan.readings, bits)).any():
                found[key] = f"{text} on channel {spans(np.array(list(channels))[faulty])}"
        elif key in state.facts.alarms:
            found[key] = state.facts.alarms[key].message
    for number, channel in channels.items():
        if channel.state == "retired":
            found[f"retired:{number}"] = f"channel {number} is switched off: {channel.off_reason}"
    bent = [
        n for n, c in channels.items() if not (isinstance(c.k_factor, str) or c.k_factor.linear)
    ]
    if bent:
        found["k_factor"] = f"the K-factor calibration is not linear on channel {spans(bent)}"
    return found


def changes(state: RunState, present: dict[str, str]) -> list[Record]:
    """A device's alarm is stored once, however the wording of its errors varies."""
    stored = state.facts.alarms
    return [
        *(AlarmCleared(alarm=key) for key in stored if key not in present),
        *(
            AlarmRaised(alarm=key, message=message)
            for key, message in present.items()
            if key not in stored or (stored[key].message != message and ":" not in key)
        ),
    ]
