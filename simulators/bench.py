"""A world with its devices listening on loopback."""

import contextlib

from simulators.clock import DeviceClock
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
                servers.enter_context(contextlib.closing(Server(device, port)))
                for device, port in ((self.board, board_port), (self.chamber, chamber_port))
            )
            self._servers = servers.pop_all()
        self.board_address = f"socket://{HOST}:{self.board_server.port}"
        self.chamber_address = f"TCPIP::{HOST}::{self.chamber_server.port}::SOCKET"

    def close(self) -> None:
        self._servers.close()
