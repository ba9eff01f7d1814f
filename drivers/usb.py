"""Finds a USB serial adapter again after the PC has given its port a new name."""

import os
from collections.abc import Callable

from serial.tools import list_ports

# Each serial port's name, with its adapter's serial number.
UsbPorts = Callable[[], dict[str, str]]


def system_ports() -> dict[str, str]:
    return {port.device: port.serial_number for port in list_ports.comports() if port.serial_number}


def serial_number_at(address: str, ports: dict[str, str]) -> str | None:
    names = (address, address.upper().removeprefix("\\\\.\\"), os.path.realpath(address))
    return next((ports[name] for name in names if name in ports), None)


def locate(address: str, usb_serial: str | None, ports: dict[str, str]) -> str:
    """An adapter with several ports has one number for all, and is left at its old address."""
    found = [name for name, number in ports.items() if number == usb_serial]
    return found[0] if len(found) == 1 else address
