import contextlib
import socket

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_protocol import messages as wire
from firmware_protocol.errors import RefusedError
from firmware_protocol.exchange import Exchange
from firmware_protocol.framing import Decoder, Frame, encode
from firmware_protocol.payload import layout
from simulators.clock import VirtualClock
from simulators.devices.base import Surroundings
from simulators.devices.mainboard import MainboardDevice
from simulators.devices.simserv import SimServDevice
from simulators.sensors import Sensors
from simulators.server import Server
from tests.simulators.test_physics import stressed


def board(clock=None):
    world = stressed()
    return MainboardDevice(Surroundings(world, Sensors(world), clock or VirtualClock(0)))


def chamber():
    world = stressed()
    return SimServDevice(Surroundings(world, Sensors(world), VirtualClock(0)))


def ask(device, request, sequence=1):
    exchange = Exchange(request, sequence)
    (frame,) = Decoder().feed(device.feed(exchange.request_bytes))
    return exchange.accept(frame)


@given(st.sampled_from(list(wire.REQUESTS.values())), st.binary(min_size=10, max_size=10))
def test_the_board_answers_every_request_whatever_its_fields_hold(request_type, data):
    frame = Frame(request_type.code, 9, data[: layout(request_type).length()])
    (reply,) = Decoder().feed(board().feed(encode(frame)))
    assert (reply.sequence, reply.code) in {(9, frame.code | 0x80), (9, 0xFF)}


@pytest.mark.parametrize(
    "request_",
    [
        wire.ArmWatchdog(0),
        wire.SetBypass(0, 0),
        wire.SetCurrent(1, 500_001),
        wire.ScanVoltage(0, 1),
        wire.ScanVoltage(40, 26),
        wire.ScanResistance(1, 33),
        wire.ScanLight(1, 1, 4),
        wire.Sense(1, 80_000, 20, 10, 4),
        wire.Sense(1, 500, 20, 60_000, 4),
        wire.Route(65),
    ],
    ids=repr,
)
def test_fields_out_of_range_are_refused(request_):
    with pytest.raises(RefusedError, match="out of range"):
        ask(board(), request_)


def test_a_scan_takes_its_wire_and_conversion_time():
    clock = VirtualClock(0)
    ask(board(clock), wire.ScanVoltage(1, 32))
    request_bytes, reply_bytes = 11 + 2, 11 + 1 + 32 * 5
    assert clock.monotonic() == pytest.approx((request_bytes + reply_bytes) / 11_520 + 32 * 2e-3)


def test_light_has_gain_ranges_dark_current_noise_and_saturation():
    device = board()
    low, auto, high = (ask(device, wire.ScanLight(1, 1, gain)).rows[0] for gain in (0, 0xFF, 3))
    assert auto.gain == 1
    assert auto.bright == pytest.approx(10 * low.bright, rel=5e-3)
    assert 0 < auto.dark < auto.bright / 50
    assert (high.bright, high.flags) == (0xFFFF, wire.ReadingFlag.OVER_RANGE)
    volts = [ask(device, wire.ScanVoltage(1, 1), n).rows[0].microvolts for n in range(20)]
    assert len(set(volts)) > 1
    assert not (np.array(volts) % 100).any()


@pytest.mark.parametrize(
    ("request_", "reply"),
    [
        ("11023¶1¶1\r", "1¶°C\r\n"),
        ("10012¶1\r", "1¶3\r\n"),
        ("11001¶1¶1¶999\r11002¶1¶1\r", "1\r\n1¶180\r\n"),
        ("14001¶1¶1¶0\r10012¶1\r", "1\r\n1¶1\r\n"),
        ("11001¶1¶1\r", "-6\r\n"),
        ("11001¶1¶1¶hot\r", "-6\r\n"),
        ("12345¶1\r", "-5\r\n"),
        ("*IDN?\r", "READ failed:"),
    ],
)
def test_simserv_replies_byte_by_byte(request_, reply):
    device = chamber()
    answered = b"".join(device.feed(bytes([byte])) for byte in request_.encode("latin-1"))
    assert answered.startswith(reply.encode("latin-1"))


def test_a_second_client_is_turned_away_while_the_first_goes_on():
    with (
        contextlib.closing(Server(chamber())) as server,
        socket.create_connection(("127.0.0.1", server.port), 10) as first,
        socket.create_connection(("127.0.0.1", server.port), 10) as second,
    ):
        assert second.recv(10) == b""
        first.sendall(b"11018\xb61\r")
        assert first.recv(10) == b"1\xb62\r\n"
