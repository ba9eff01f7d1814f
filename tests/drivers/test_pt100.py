import numpy as np
import pytest

from drivers.pt100 import convert
from drivers.roles import Fault

TABLE = {
    -200: 18.5201, -40: 84.2707, 0: 100.0, 25: 109.7347, 55: 121.3210, 85: 132.8033,
    100: 138.5055, 105: 140.4005, 125: 147.9514, 150: 157.3251, 200: 175.8560, 850: 390.4811,
}  # fmt: skip


def test_the_iec_60751_table():
    readings = convert(np.array(list(TABLE.values())))
    assert readings.celsius == pytest.approx(list(TABLE), abs=3e-4)
    assert not readings.faults.any()


@pytest.mark.parametrize(
    ("ohms", "fault"),
    [(0, Fault.SHORT), (5, Fault.SHORT), (1e4, Fault.OPEN), (np.inf, Fault.OPEN), (np.nan, 1)],
)
def test_a_broken_sensor_gives_a_fault_and_no_temperature(ohms, fault):
    readings = convert(np.array([ohms, 84.2707]))
    assert readings.faults.tolist() == [fault, Fault.NONE]
    assert readings.celsius == pytest.approx([np.nan, -40], abs=1e-3, nan_ok=True)
