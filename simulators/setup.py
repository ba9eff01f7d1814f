"""What is mounted in the simulated rig, and how it is wired."""

from dataclasses import dataclass

from simulators.faults import Fault


@dataclass(frozen=True)
class Condition:
    air_c: float
    amps: float


@dataclass(frozen=True)
class Sample:
    """An LED. The conditions say what its truth refers to; they do not affect the physics."""

    channel: int
    substrate: str
    light_input: int
    pt100_input: int
    stresses: tuple[Condition, ...]
    light_judged_at: Condition


@dataclass(frozen=True)
class Setup:
    samples: tuple[Sample, ...]
    seed: int = 0
    sense_a: float = 0.5e-3  # The current at which the truth quotes K.
    sudden_failure_share: float = 0.03
    series_resistance_growth: float = 0.15
    optics_drift_per_hour: float = 0.0
    reference_input: int | None = None
    oven_pt100_input: int | None = None
    faults: tuple[Fault, ...] = ()
