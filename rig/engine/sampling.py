"""Reads every instrument once. One that fails costs its own readings, and nothing else."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from drivers import roles
from drivers.errors import DeviceError
from rig.engine.supervisor import Supervisor
from rig.plan.model import Plan

T = TypeVar("T")


@dataclass(frozen=True)
class Sample:
    """None stands for an instrument that gave nothing. The reference is the last light reading."""

    voltages: roles.VoltageReadings | None
    light: roles.LightReadings | None
    temperatures: roles.TemperatureReadings | None
    chamber: roles.ChamberState | None
    source: roles.SourceState | None
    faults: dict[str, str]  # By device name.


class Sampler:
    def __init__(self, plan: Plan, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._channels = list(plan.group_of)
        self._pt100_inputs = [plan.pt100_input(channel) for channel in self._channels]
        self._light_inputs = [plan.light_input(channel) for channel in self._channels]
        if plan.measurement.reference_input:
            self._light_inputs.append(plan.measurement.reference_input)

    def sample(self, light: bool = True) -> Sample:
        rig = self._supervisor.instruments
        faults: dict[str, str] = {}

        def ask(role: object, read: Callable[[], T]) -> T | None:
            try:
                return self._supervisor.call(role, read)
            except DeviceError as error:
                faults[rig.name_of(role)] = str(error)
                return None

        return Sample(
            voltages=ask(rig.multiplexer, lambda: rig.multiplexer.read_voltages(self._channels)),
            light=ask(rig.light, lambda: rig.light.read_light(self._light_inputs))
            if light
            else None,
            temperatures=ask(
                rig.temperatures, lambda: rig.temperatures.read_temperatures(self._pt100_inputs)
            ),
            # After the LEDs: a string that still conducts now did so during those readings.
            source=ask(rig.source, rig.source.read_state),
            chamber=ask(rig.chamber, rig.chamber.read_state),
            faults=faults,
        )
