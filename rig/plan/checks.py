"""Checks across a plan's keys: what each key allows alone is in the model."""

import re
from collections import Counter
from collections.abc import Iterator

from rig.plan.model import Plan, module_of
from rig.plan.timeline import Condition, Timeline

Problems = Iterator[tuple[str, str]]

SENSE_SAMPLES = 16
_MIN_SWEEP_K = 15.0
# One silent chamber takes two time-outs and a reconnection, and the watchdog must outlast them.
_WATCHDOG_TIMEOUTS = 6
_ADDRESSES = {
    "mainboard": (
        r"(?i:COM\d+)|\\\\\.\\\w+|/.+|(socket|rfc2217)://[\w.-]+:(?P<port>\d+)",
        '"COM3", "/dev/ttyUSB0" or "socket://127.0.0.1:5501"',
    ),
    "simserv": (r"TCPIP\d*::[\w.-]+::(?P<port>\d+)::SOCKET", '"TCPIP::127.0.0.1::2049::SOCKET"'),
}


def check_rig(plan: Plan) -> Problems:
    yield from _devices(plan)
    yield from _channels(plan)
    first, last = plan.measurement.sense_window_us
    if last - first < SENSE_SAMPLES:
        yield "measurement.sense_window_us", f"make the end {SENSE_SAMPLES} us or more later"
    if plan.limits.safe_temperature_c >= plan.limits.chamber_c - plan.limits.hysteresis_k:
        yield "limits.safe_temperature_c", "put it below limits.chamber_c less the hysteresis"
    if 60 * plan.settling.timeout_hours <= plan.settling.hold_minutes:
        yield "settling.timeout_hours", "make it longer than settling.hold_minutes"
    if 3600 * plan.settling.timeout_hours <= plan.measurement.warm_up_s:
        yield "settling.timeout_hours", "make it longer than measurement.warm_up_s"


def check_steps(plan: Plan, timeline: Timeline) -> Problems:
    baselines: set[Condition] = set()
    sweep: list[float] = []
    for key, condition in dict.fromkeys((p.key, p.condition) for p in timeline.phases):
        yield from _within_limits(plan, key, condition)
    for phase in timeline.phases:
        judged = phase.activity in ("readout", timeline.judged_on)
        if phase.activity == "baseline":
            if phase.until_hours:
                yield phase.key, "a baseline after ageing would hide the light lost; use a readout"
            baselines.add(phase.condition)
        elif judged and phase.condition not in baselines:
            yield (
                phase.key,
                f"there is no baseline at {phase.condition} to compare with; put a step "
                'with kind = "baseline" and no temperature before the first ageing',
            )
        if phase.activity == "calibrate":
            sweep.append(phase.condition.temperature_c)
        elif phase.activity != "settle" and (
            min(phase.condition.currents_ma) <= plan.measurement.sense_ma
        ):
            yield phase.key, "its current must be above measurement.sense_ma"
        if phase.ends_sweep:
            if len(set(sweep)) < 3 or max(sweep) - min(sweep) < _MIN_SWEEP_K:
                yield (
                    f"{phase.key}.temperatures_c",
                    f"give three different temperatures or more, over {_MIN_SWEEP_K:g} K or more",
                )
            sweep = []


def _devices(plan: Plan) -> Problems:
    drivers = Counter(device.driver for device in plan.devices.values())
    for driver in _ADDRESSES:
        if (count := drivers[driver]) != 1:  # type: ignore[index]
            yield "devices", f'give exactly one device with driver = "{driver}", not {count}'
    for name, device in plan.devices.items():
        pattern, example = _ADDRESSES[device.driver]
        found = re.fullmatch(pattern, device.address)
        if not found or not 0 < int(found["port"] or 1) < 65536:
            yield f"devices.{name}.address", f'cannot use "{device.address}"; write it as {example}'
        if device.driver != "mainboard" and "baud" in device.model_fields_set:
            yield f"devices.{name}.baud", "this device has no serial line; remove the key"
        if plan.limits.watchdog_s < _WATCHDOG_TIMEOUTS * device.timeout_s:
            yield (
                "limits.watchdog_s",
                f"make it {_WATCHDOG_TIMEOUTS * device.timeout_s:g} or more, or one slow answer "
                f"from devices.{name} would switch the LEDs off",
            )


def _channels(plan: Plan) -> Problems:
    owners: dict[int, str] = {}
    for name, group in plan.groups.items():
        if not name.strip():
            yield "groups", "give every group a name"
        if taken := [c for c, n in Counter(group.channels).items() if n > 1 or c in owners]:
            yield (
                f"groups.{name}.channels",
                f"channel {taken[0]} is already in groups.{owners.get(taken[0], name)}; "
                "list each channel once",
            )
        owners |= dict.fromkeys(group.channels, name)
    for key in sorted(plan.channels.keys() - set(map(str, owners))):
        yield f"channels.{key}", "no group has this channel; add it to one, or remove this entry"
    watched: dict[int, str] = {}
    if plan.measurement.reference_input:
        watched[plan.measurement.reference_input] = "measurement.reference_input"
    for channel in plan.group_of:
        if (sensor := plan.light_input(channel)) in watched:
            yield (
                f"channels.{channel}.light_input",
                f"light input {sensor} already serves {watched[sensor]}; give each its own",
            )
        watched[sensor] = f"channel {channel}"


def _within_limits(plan: Plan, key: str, condition: Condition) -> Problems:
    limits = plan.limits
    hottest = condition.temperature_c + plan.settling.tolerance_k
    for name in ("chamber_c", "solder_c", "junction_c"):
        if hottest >= (limit := getattr(limits, name)):
            yield (
                key,
                f"{condition.temperature_c:g} °C with settling.tolerance_k reaches "
                f"limits.{name} = {limit:g}; lower the temperature or raise the limit",
            )
    by_module: dict[int, tuple[str, float]] = {}
    for (name, group), ma in zip(plan.groups.items(), condition.currents_ma, strict=False):
        if ma > limits.current_ma:
            yield (
                f"groups.{name}.current_ma" if ma == group.current_ma else key,
                f"{ma:g} mA is above limits.current_ma = {limits.current_ma:g}; "
                "lower the current or raise the limit",
            )
        for module in sorted(set(map(module_of, group.channels))):
            other, other_ma = by_module.setdefault(module, (name, ma))
            if other_ma != ma:
                yield (
                    f"groups.{name}.channels",
                    f"module {module} drives one current, but groups.{other} needs {other_ma:g} mA "
                    f"from it and this group {ma:g} mA; give them separate modules of 8 channels",
                )
