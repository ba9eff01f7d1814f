import contextlib

import pytest

from drivers.errors import LinkError, RefusalError
from drivers.roles import ChamberState, Identity
from drivers.simserv import SimServChamber
from simulators.server import Server
from tests.drivers.conftest import Meddler, late, lost


class Transcript:
    """Knows nothing but these bytes, which follow the maker's manual. ¶ is the byte 0xB6."""

    def __init__(self, exchanges):
        self.left, self.unexpected = list(exchanges), []

    def connected(self):
        pass

    def feed(self, data):
        if self.left and data == f"{self.left[0][0]}\r".encode("latin-1"):
            return f"{self.left.pop(0)[1]}\r\n".encode("latin-1")
        self.unexpected.append(data)
        return b""


@contextlib.contextmanager
def expecting(*exchanges):
    transcript = Transcript(exchanges)
    with (
        contextlib.closing(Server(transcript)) as server,
        contextlib.closing(SimServChamber(f"TCPIP::127.0.0.1::{server.port}::SOCKET")) as chamber,
    ):
        yield chamber
    assert (transcript.left, transcript.unexpected) == ([], [])


def test_identity_and_range():
    with expecting(
        ("11023¶1¶1", "1¶°C"),
        ("99997¶1¶1", "1¶LabEvent T/210/70/5"),
        ("99997¶1¶3", "1¶58566212340010"),
        ("11007¶1¶1", "1¶-45"),
        ("11009¶1¶1", "1¶185.0"),
    ) as chamber:
        assert chamber.identify() == Identity("LabEvent T/210/70/5", "58566212340010")
        assert chamber.range_c() == (-45, 185)


@pytest.mark.parametrize(
    ("status", "running", "alarm"), [(1, False, False), (7, True, False), (11, True, True)]
)
def test_state(status, running, alarm):
    with expecting(("11004¶1¶1", "1¶21.061"), ("10012¶1", f"1¶{status}")) as chamber:
        assert chamber.read_state() == ChamberState(21.061, running, alarm)


@pytest.mark.parametrize(
    "ramps", [[("11068¶1¶1¶0", "1"), ("11072¶1¶1¶0", "1")], [("11068¶1¶1¶0", "-5")]]
)
def test_setting_a_temperature_with_and_without_ramps(ramps):
    with expecting(
        *ramps,
        ("11001¶1¶1¶85.0", "1"),
        ("11002¶1¶1", "1¶85"),
        ("14001¶1¶1¶1", "1"),
        ("14003¶1¶1", "1¶1"),
    ) as chamber:
        chamber.set_temperature(85)


def test_a_chamber_in_fahrenheit_is_refused():
    with expecting(("11023¶1¶1", "1¶°F")) as chamber, pytest.raises(RefusalError, match="°F"):
        chamber.identify()


def test_an_error_code_is_named():
    with expecting(("11004¶1¶1", "-8")) as chamber, pytest.raises(RefusalError, match="unreadable"):
        chamber.read_state()


@pytest.mark.parametrize("reply", ["READ failed: x", "1", "1¶nan", "1¶2¶3", "", "23.9"])
def test_a_reply_that_is_no_temperature_is_never_taken_for_one(reply):
    with expecting(*[("11004¶1¶1", reply)] * 2) as chamber, pytest.raises(LinkError):
        chamber.read_state()


def test_a_clamped_set_point_is_noticed_and_the_chamber_is_not_started(chamber, bench):
    with pytest.raises(RefusalError, match="reads back 180 °C"):
        chamber.set_temperature(250)
    assert not bench.world.climate.running


def test_a_late_reply_is_not_taken_for_the_next_answer(chamber, bench):
    Meddler(bench.chamber_server).treatments = [late(0.4)]
    assert chamber.range_c() == (-40, 180)
    assert chamber.read_state().actual_c == pytest.approx(23, abs=0.2)


def test_silence_ends_in_an_error_and_the_next_call_reconnects(chamber, bench):
    Meddler(bench.chamber_server).treatments = [lost] * 2
    with pytest.raises(LinkError):
        chamber.read_state()
    assert chamber.range_c() == (-40, 180)


def test_a_refused_connection(chamber, bench):
    bench.close()
    with pytest.raises(LinkError, match="no usable answer from TCPIP"):
        chamber.identify()
