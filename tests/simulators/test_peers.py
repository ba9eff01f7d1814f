"""Clients that other people wrote, against our simulators. Each proves only what it sends."""

import contextlib

import pytest
from pymodbus import FramerType
from pymodbus.client import ModbusTcpClient

from simulators.bench import Bench, Fitted
from simulators.clock import VirtualClock
from simulators.world import World
from tests.support import bench_setup, peer, serial_device

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


@contextlib.contextmanager
def simulated(kind, **options):
    fitted = {"it": Fitted(kind, serial=False, options=options)}
    with contextlib.closing(Bench(World(bench_setup()), VirtualClock(0), fitted)) as bench:
        yield bench, bench.devices["it"], bench.world.climate


def test_pymeasure_drives_the_keithley():
    keithley = peer("pymeasure.instruments.keithley")
    with simulated("keithley2400", module=1) as (bench, device, _):
        ends = {"read_termination": "\n", "write_termination": "\n"}
        source = keithley.Keithley2400(bench.addresses["it"], visa_library="@py", **ends)
        try:
            source.source_mode, source.compliance_voltage, source.source_current = (
                "current",
                40,
                0.02,
            )
            source.enable_source()
            assert (source.source_enabled, source.source_mode) == (True, "current")
            assert source.voltage == pytest.approx(8 * 3.2, rel=0.02)
            assert source.current == pytest.approx(0.02, rel=1e-3)
            source.disable_source()
            assert (source.check_errors(), list(device.errors)) == ([], [])
        finally:
            source.adapter.close()
        assert bench.world.sources.set_a[0] == 0


def test_basil_drives_simserv():
    link_type, chamber_type = (
        peer("basil.TL.Socket").Socket,
        peer("basil.HL.weiss_labevent").weissLabEvent,
    )
    with simulated("simserv") as (bench, device, climate):
        device.model = "LabEvent T/210/70/5"
        settings = {"address": "127.0.0.1", "port": bench.servers["it"].port}
        link = link_type(
            {"init": settings | {"write_termination": "\r", "read_termination": "\r\n"}}
        )
        link.init()
        with contextlib.closing(link):
            chamber = chamber_type(link, {"name": "chamber"})
            chamber.init()
            chamber.set_temperature(-12.5)
            chamber.start_manual_mode()
            assert (chamber.get_temperature_setpoint(), chamber.get_status()) == (
                -12.5,
                "3: Test running",
            )
            assert chamber.get_temperature() == pytest.approx(23, abs=0.2)
            assert chamber.get_condensation_protection() is False
        assert (climate.set_c, climate.running) == (-12.5, True)


def test_basil_drives_the_binder():
    link_type, chamber_type = (
        peer("basil.TL.Serial").Serial,
        peer("basil.HL.binder_mk56").binderMK56,
    )
    with simulated("binder_mb2") as (_, device, climate), serial_device(device) as port:
        link = link_type(
            {
                "init": {
                    "port": port,
                    "timeout": 0.3,
                    "read_termination": "",
                    "write_termination": "",
                }
            }
        )
        link.init()
        with contextlib.closing(link):
            chamber = chamber_type(
                link, {"name": "chamber", "init": {"address": 1, "min_temp": -40, "max_temp": 100}}
            )
            chamber.init()
            chamber.set_temperature(85)
            assert chamber.get_temperature() == pytest.approx(23, abs=0.2)
            assert chamber.get_temperature_target() == climate.set_c == 85


def test_espec_pr3j_drives_the_espec():
    import pyvisa

    espec = peer("espec_pr3j")
    with simulated("espec") as (bench, _, climate):
        manager = pyvisa.ResourceManager("@py")
        chamber = espec.EspecPr3j(resource_path=bench.addresses["it"], resource_manager=manager)
        chamber.MONITOR_COMMAND_DELAY = chamber.SETTING_COMMAND_DELAY = 0
        with contextlib.closing(chamber):
            with pytest.raises(Exception, match="Failed to set the target temperature"):
                chamber.set_target_temperature(85)
            chamber.set_temperature_limits(100, 5)
            chamber.set_target_temperature(85)
            chamber.set_target_humidity(85)
            chamber.set_mode(espec.OperationMode.CONSTANT)
            status = chamber.get_temperature_status()
            assert (status.target_temperature, status.upper_limit, status.lower_limit) == (
                85,
                100,
                5,
            )
            assert chamber.get_humidity_status().target_humidity == 85
            assert chamber.get_test_area_state().operation_state == espec.OperationMode.CONSTANT
        assert (climate.set_c, climate.humidity_goal) == (85, 85)


def test_watlow_f4_drives_the_f4():
    client = peer("watlow_f4.watlow_f4")
    with simulated("watlow_f4") as (_, device, climate), serial_device(device) as port:
        device.fahrenheit = False
        chamber = client.WatlowF4(port)
        with contextlib.closing(chamber.instrument.serial):
            chamber.temperature_setpoint = -40
            assert (chamber.temperature, climate.set_c) == (pytest.approx(23, abs=0.2), -40)


@pytest.mark.parametrize(
    ("kind", "framer", "register", "value"),
    [("watlow_f4t", FramerType.SOCKET, 2782, 185.0), ("binder_mb2", FramerType.RTU, 0x114C, 85.0)],
)
def test_pymodbus_agrees_on_framing_floats_and_exceptions(kind, framer, register, value):
    with (
        simulated(kind) as (bench, _, climate),
        ModbusTcpClient(
            "127.0.0.1", port=bench.servers["it"].port, framer=framer, retries=0
        ) as client,
    ):
        words = client.convert_to_registers(value, client.DATATYPE.FLOAT32, word_order="little")
        assert not client.write_registers(register, words).isError()
        assert (client.read_holding_registers(register, count=2).registers, climate.set_c) == (
            words,
            85,
        )
        assert client.read_holding_registers(7).exception_code == 2
