"""A stored cooling curve as a thermal impedance."""

from typing import TYPE_CHECKING

import numpy as np

from analysis.estimate import NoEstimate
from rig.records import Transient
from rig.store.run import Run

if TYPE_CHECKING:
    from analysis.thermal.cooling import Impedance


def impedance_of(record: Transient) -> "Impedance | NoEstimate":
    from analysis.thermal.cooling import impedance

    if record.mv_per_k is None or record.heat_w is None:
        return NoEstimate(record.reason or "there is no K-factor")
    kelvin = 1e3 * np.array(record.volts, float) / record.mv_per_k
    return impedance(record.seconds, kelvin, record.heat_w)


def stored(run: Run, record_id: int) -> Transient:
    record = run.journal.entry(record_id).record
    assert isinstance(record, Transient)
    return record
