"""One engine's turn at a run. Starting and resuming are the same path.

However the turn ends, short of the process being killed, it ends in the safe state. After a kill
the board's watchdog drops the outputs.
"""

import threading
from typing import Literal

from drivers.errors import DeviceError
from rig.clock import Clock
from rig.engine.instruments import Instruments
from rig.engine.monitor import Checkpoint, Monitor
from rig.engine.procedure import Procedure, end_reached
from rig.engine.signals import HaltError, StopRequestedError
from rig.records import Advanced, Instrument, Started, Stopped
from rig.store.run import Recorder


def run_engine(
    run: Recorder,
    instruments: Instruments,
    identities: dict[str, Instrument],
    clock: Clock,
    stop: threading.Event,
    checkpoint: Checkpoint,
    version: str,
) -> Stopped:
    outcome: Literal["finished", "interrupted", "halted"]
    try:
        gap_s = run.start_clock(clock)
        run.commit(Started(version=version, instruments=identities, gap_hours=gap_s / 3600))
        monitor = Monitor(run, instruments, clock, stop, checkpoint)
        procedure = Procedure(run.state, monitor, instruments.chamber, clock)
        outcome, reason = "finished", _follow_timeline(run, monitor, procedure)
    except StopRequestedError:
        outcome, reason = "interrupted", "the engine was asked to stop"
    except HaltError as halt:
        outcome, reason = "halted", str(halt)
    finally:
        failures = _make_safe(instruments, run.state.plan.limits.safe_temperature_c)
    stopped = Stopped(state=outcome, reason="; ".join([reason, *failures]), safe=not failures)
    run.commit(stopped)
    return stopped


def _follow_timeline(run: Recorder, monitor: Monitor, procedure: Procedure) -> str:
    state, facts = run.state, run.state.facts
    monitor.judge()
    while (phase := state.phase) and state.live_channels:
        if phase.activity == "age" and end_reached(state):
            run.commit(Advanced(to_phase=state.timeline.closing))
            continue
        run.commit(*procedure.perform(phase), Advanced(to_phase=facts.phase + 1))
        monitor.judge(renew=phase.activity == state.timeline.judged_on)
    monitor.judge(renew=facts.projected_at_hours < facts.stress_hours)
    return end_reached(state) or "the plan is complete"


def _make_safe(instruments: Instruments, celsius: float) -> list[str]:
    failures = []
    for what, act in (
        ("the LEDs may still be on", instruments.source.all_off),
        ("the chamber may still be hot", lambda: instruments.chamber.set_temperature(celsius)),
    ):
        try:
            act()
        except DeviceError as error:
            failures.append(f"{what}: {error}")
    return failures
