"""Reads every instrument once. One that fails costs its own readings, and nothing else."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from drivers import roles
from drivers.errors import DeviceError, LinkError
from rig.engine.instruments import Instruments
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
    def __init__(self, plan: Plan, instruments: Instruments) -> None:
        self._instruments = instruments
        self._channels = list(plan.group_of)
        self._pt100_inputs = [plan.pt100_input(channel) for channel in self._channels]
        self._light_inputs = [plan.light_input(channel) for channel in self._channels]
        if plan.measurement.reference_input:
            self._light_inputs.append(plan.measurement.reference_input)

    def sample(self) -> Sample:
        rig = self._instruments
        faults: dict[str, str] = {}
        silent: set[str] = set()

        def ask(role: object, read: Callable[[], T]) -> T | None:
            if (name := rig.name_of(role)) in silent:
                return None
            try:
                return read()
            except DeviceError as error:
                faults[name] = str(error)
                if isinstance(error, LinkError):
                    silent.add(name)
                return None

        return Sample(
            chamber=ask(rig.chamber, rig.chamber.read_state),
            voltages=ask(rig.multiplexer, lambda: rig.multiplexer.read_voltages(self._channels)),
            light=ask(rig.light, lambda: rig.light.read_light(self._light_inputs)),
            temperatures=ask(
                rig.temperatures, lambda: rig.temperatures.read_temperatures(self._pt100_inputs)
            ),
            # Last: a string that still conducts now did so during the readings above.
            source=ask(rig.source, rig.source.read_state),
            faults=faults,
        )
