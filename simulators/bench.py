"""A world with its devices listening on loopback."""

import contextlib

from simulators.clock import DeviceClock
from simulators.link import Link
from simulators.mainboard import MainboardDevice
from simulators.sensors import Sensors
from simulators.server import HOST, Server
from simulators.simserv import SimServDevice
from simulators.world import World


class Bench:
    def __init__(
        self,
        world: World,
        clock: DeviceClock,
        baud: int = 115_200,
        board_port: int = 0,
        chamber_port: int = 0,
    ) -> None:
        self.world = world
        self.sensors = Sensors(world, stream=round(world.now))
        self.board = MainboardDevice(world, self.sensors, clock, baud)
        self.chamber = SimServDevice(world, self.sensors, clock)
        with contextlib.ExitStack() as servers:
            self.board_server, self.chamber_server = (
                servers.enter_context(contextlib.closing(Server(link, port)))
                for link, port in (
                    (Link(self.board, "board", world, clock), board_port),
                    (Link(self.chamber, "chamber", world, clock), chamber_port),
                )
            )
            self._servers = servers.pop_all()
        self.chamber_address = f"TCPIP::{HOST}::{self.chamber_server.port}::SOCKET"

    @property
    def board_address(self) -> str:
        return f"socket://{HOST}:{self.board_server.port}"

    def usb_ports(self) -> dict[str, str]:
        """What the PC would list: each serial port, with its adapter's serial number."""
        return {self.board_address: f"SIMUSB{self.world.setup.seed}"}

    def close(self) -> None:
        self._servers.close()
