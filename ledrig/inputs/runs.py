"""What the analyses need of any run."""

from pathlib import Path

from rig.errors import InputError
from rig.plan.timeline import Condition
from rig.state import RunState
from rig.store.folder import RunFolder
from rig.store.run import Run


def aged_run(path: Path) -> tuple[RunState, Condition | None, tuple[str, ...]]:
    """Its state, its one stress (None for temperature cycles), and what a reader must know."""
    with Run(RunFolder(path)) as run:
        state, simulated = run.state, run.simulated
    if state.facts.stress_phase is None:
        raise InputError(f"{path}: the run has not aged its LEDs yet")
    if state.facts.stress_since_hours:
        raise InputError(f"{path}: the stress changed, so its hours are no life at any one stress")
    phase = state.timeline.phases[state.facts.stress_phase]
    notes = (f"{path} is a simulated run.",) * simulated
    notes += (f"{path} has not finished.",) * (not state.finished)
    notes += (f"In {path}, hours are dwell time in temperature cycles.",) * bool(phase.cycling)
    return state, None if phase.cycling else phase.condition, notes
