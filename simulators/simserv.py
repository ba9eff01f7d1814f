"""A Weiss/Voetsch S!MPAC controller speaking SimServ, for one controlled variable."""

import math

from simulators.climate import RANGE_C
from simulators.clock import DeviceClock
from simulators.sensors import Sensors
from simulators.world import World

_UNKNOWN_COMMAND, _WRONG_ARGUMENTS = "-5", "-6"
_LONGEST_REQUEST = 256
_ANSWER_S = 5e-3
_COMMANDS = (
    *(99997, 10012, 11018, 11026, 11023, 11001, 11002),
    *(11004, 11007, 11009, 11068, 11072, 14001, 14003),
)


class SimServDevice:
    def __init__(self, world: World, sensors: Sensors, clock: DeviceClock) -> None:
        self._world, self._sensors, self._clock = world, sensors, clock
        self._pending = b""
        self.busy_s = 0.0

    def connected(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> bytes:
        *requests, tail = (self._pending + data).split(b"\r")
        self._pending = tail[:_LONGEST_REQUEST]
        with self._world.lock:
            self._world.advance_to(self._clock.monotonic())
            replies = [self._answer(request.decode("latin-1").strip()) for request in requests]
        self.busy_s += len(replies) * _ANSWER_S
        self._clock.sleep(len(replies) * _ANSWER_S)
        return "".join(f"{reply}\r\n" for reply in replies).encode("latin-1")

    def _answer(self, request: str) -> str:
        command, *arguments = request.split("\xb6")
        if not (len(command) == 5 and command.isdecimal()):
            return "READ failed: no SimServ command"
        if int(command) not in _COMMANDS:
            return _UNKNOWN_COMMAND
        try:
            return "\xb6".join(["1", *self._values(command, arguments[1:])])
        except ValueError:
            return _WRONG_ARGUMENTS

    def _values(self, command: str, arguments: list[str]) -> list[str]:
        climate = self._world.climate
        match command, *arguments:
            case "99997", "1":
                return ["Simulated chamber"]
            case "99997", "3":
                return [f"SIM-{self._world.setup.seed}"]
            case "10012", *_:
                return [str(1 + 2 * climate.running + 8 * climate.alarm)]
            case "11018", *_:
                return ["1"]
            case "11026", "1":
                return ["Temperature"]
            case "11023", "1":
                return ["°C"]
            case "11001", "1", value if math.isfinite(float(value)):
                # As on the real controller, a value out of range is clamped without a word.
                climate.set_c = min(max(float(value), RANGE_C[0]), climate.highest_c)
                return []
            case "11002", "1":
                return [f"{climate.set_c:g}"]
            case "11004", "1":
                return [f"{round(self._sensors.air_c(), 3):g}"]
            case "11007", "1":
                return [f"{RANGE_C[0]:g}"]
            case "11009", "1":
                return [f"{RANGE_C[1]:g}"]
            case "11068" | "11072", "1", rate if float(rate) == 0:
                return []  # Programmed ramps are not modelled, so only "no ramp" is taken.
            case "14001", "1", "0" | "1" as state:
                climate.running = state == "1" and not climate.alarm
                return []
            case "14003", "1":
                return [str(int(climate.running))]
        raise ValueError(arguments)
