"""The plan's devices, opened and sorted by role."""

from collections.abc import Mapping
from dataclasses import dataclass

from drivers import roles
from drivers.errors import DeviceError
from drivers.mainboard import Mainboard
from drivers.simserv import SimServChamber
from drivers.usb import UsbPorts
from rig.errors import InputError, RunError
from rig.plan.loading import CheckedPlan
from rig.plan.model import Plan, module_of
from rig.records import Instrument


@dataclass(frozen=True)
class Instruments:
    source: roles.CurrentSource
    multiplexer: roles.VoltageMultiplexer
    light: roles.LightModule
    temperatures: roles.TemperatureBoard
    chamber: roles.Chamber
    devices: dict[str, roles.Device]

    @classmethod
    def from_plan(
        cls,
        plan: Plan,
        known: Mapping[str, Instrument],
        addresses: Mapping[str, str],
        usb_ports: UsbPorts,
    ) -> "Instruments":
        """Nothing is contacted yet. `addresses` replace the plan's, by device name."""
        board_name, entry = plan.device("mainboard")
        usb_serial = known[board_name].usb_serial if board_name in known else None
        address = addresses.get(board_name, entry.address)
        board = Mainboard(address, entry.baud, entry.timeout_s, usb_serial, usb_ports)
        chamber_name, entry = plan.device("simserv")
        chamber = SimServChamber(addresses.get(chamber_name, entry.address), entry.timeout_s)
        return cls(board, board, board, board, chamber, {board_name: board, chamber_name: chamber})

    def close(self) -> None:
        for device in self.devices.values():
            device.close()

    def name_of(self, role: object) -> str:
        return next(name for name, device in self.devices.items() if device is role)

    def inspect(self, checked: CheckedPlan) -> dict[str, roles.Identity]:
        """Raises unless the devices answer and can carry the plan out. Changes nothing."""
        found = {}
        for role, check in ((self.source, self._check_source), (self.chamber, self._check_chamber)):
            name = self.name_of(role)
            try:
                found[name] = self.devices[name].identify()
                check(checked, name)
            except DeviceError as error:
                raise RunError(
                    f"devices.{name}: {error}. Check its address, cable and power; "
                    "without hardware, run with --simulate"
                ) from error
        return found

    def _check_source(self, checked: CheckedPlan, name: str) -> None:
        fitted = self.source.read_state().modules
        for channel, group in checked.plan.group_of.items():
            if module_of(channel) not in fitted:
                raise InputError(
                    f"groups.{group}.channels: channel {channel} needs current module "
                    f"{module_of(channel)}, which devices.{name} does not have"
                )
        inputs = [checked.plan.pt100_input(channel) for channel in checked.plan.group_of]
        if (self.temperatures.read_temperatures(inputs).faults == roles.Fault.MISSING).all():
            raise InputError(f"limits.solder_c: devices.{name} has no Pt100 board to watch it with")
        most_ma = 1e3 * self.source.max_current_a()
        for phase in checked.timeline.phases:
            if (ma := max(phase.condition.currents_ma, default=0)) > most_ma:
                raise InputError(f"{phase.key}: devices.{name} gives {most_ma:g} mA, not {ma:g}")

    def _check_chamber(self, checked: CheckedPlan, name: str) -> None:
        low, high = self.chamber.range_c()
        wanted = {phase.condition.temperature_c: phase.key for phase in checked.timeline.phases}
        wanted[checked.plan.limits.safe_temperature_c] = "limits.safe_temperature_c"
        for celsius, key in wanted.items():
            if not low <= celsius <= high:
                raise InputError(
                    f"{key}: devices.{name} covers {low:g} to {high:g} °C, not {celsius:g} °C"
                )
