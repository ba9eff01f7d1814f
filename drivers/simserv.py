"""Weiss and Voetsch chambers with a S!MPAC controller, by SimServ on TCP port 2049."""

import math
from collections.abc import Callable
from typing import TypeVar

from drivers.errors import RefusalError
from drivers.roles import ChamberState, Identity
from drivers.visa_link import VisaLink

T = TypeVar("T")

_SEPARATOR = "\xb6"
_CHAMBER = 1
_TEMPERATURE = 1  # The first controlled variable.
_MANUAL_OPERATION = 1  # The first digital channel.

_INFO, _MODEL, _SERIAL = 99997, 1, 3
_STATUS, _RUNNING, _ALARM = 10012, 2, 8
_WRITE_SET_POINT, _READ_SET_POINT, _READ_ACTUAL = 11001, 11002, 11004
_LOWEST, _HIGHEST, _UNIT = 11007, 11009, 11023
_WRITE_RAMP_UP, _WRITE_RAMP_DOWN = 11068, 11072
_WRITE_DIGITAL, _READ_DIGITAL = 14001, 14003

_ERRORS = {"-5": "unknown command", "-6": "missing or wrong arguments", "-8": "data unreadable"}


class _UnknownCommandError(RefusalError):
    pass


class SimServChamber:
    def __init__(self, address: str, timeout_s: float = 2.0) -> None:
        self._link = VisaLink(address, timeout_s, write_end="\r", read_end="\r\n")

    def identify(self) -> Identity:
        unit = self._ask(_text, _UNIT, _TEMPERATURE)
        if not unit.upper().endswith("C"):
            raise RefusalError(
                f"the chamber at {self._link.address} controls its first variable in {unit!r}; "
                "set it to degrees Celsius on the panel"
            )
        return Identity(self._ask(_text, _INFO, _MODEL), self._ask(_text, _INFO, _SERIAL))

    def close(self) -> None:
        self._link.close()

    def range_c(self) -> tuple[float, float]:
        return self._ask(_number, _LOWEST, _TEMPERATURE), self._ask(_number, _HIGHEST, _TEMPERATURE)

    def read_state(self) -> ChamberState:
        actual_c = self._ask(_number, _READ_ACTUAL, _TEMPERATURE)
        status = self._ask(_integer, _STATUS)
        return ChamberState(actual_c, bool(status & _RUNNING), bool(status & _ALARM))

    def set_temperature(self, celsius: float) -> None:
        self._end_ramping()
        self._ask(_nothing, _WRITE_SET_POINT, _TEMPERATURE, f"{celsius:.1f}")
        # The controller clamps a set point that is out of range, and still answers "done".
        found = self._ask(_number, _READ_SET_POINT, _TEMPERATURE)
        if abs(found - celsius) > 0.06:
            raise RefusalError(
                f"the chamber at {self._link.address} reads back {found:g} °C "
                f"for the set point, not {celsius:g} °C"
            )
        self._ask(_nothing, _WRITE_DIGITAL, _MANUAL_OPERATION, 1)
        if self._ask(_integer, _READ_DIGITAL, _MANUAL_OPERATION) != 1:
            raise RefusalError(f"the chamber at {self._link.address} did not start")

    def _end_ramping(self) -> None:
        """During a ramp the controller reports a moving set point, which proves nothing."""
        try:
            for command in (_WRITE_RAMP_UP, _WRITE_RAMP_DOWN):
                self._ask(_nothing, command, _TEMPERATURE, 0)
        except _UnknownCommandError:
            pass  # Older controllers have no ramps.

    def _ask(self, convert: Callable[[list[str]], T], command: int, *arguments: object) -> T:
        def parse(reply: str) -> T:
            code, *values = reply.split(_SEPARATOR)
            if code == "1":
                return convert(values)
            if int(code) >= 0:
                raise ValueError(f"{reply!r} is no SimServ reply")
            kind = _UnknownCommandError if code == "-5" else RefusalError
            raise kind(
                f"the chamber at {self._link.address} refused command {command}: "
                f"{_ERRORS.get(code, f'error {code}')}"
            )

        return self._link.query(_SEPARATOR.join(map(str, (command, _CHAMBER, *arguments))), parse)


def _nothing(values: list[str]) -> None:
    if any(values):
        raise ValueError(f"expected no value, got {values}")


def _text(values: list[str]) -> str:
    if not values or any(values[1:]):
        raise ValueError(f"expected one value, got {values}")
    return values[0].strip()


def _integer(values: list[str]) -> int:
    return int(_text(values))


def _number(values: list[str]) -> float:
    number = float(_text(values))
    if not math.isfinite(number):
        raise ValueError(f"expected a number, got {values}")
    return number
