"""Wires folder, instruments, clock and engine together for one turn at a run."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from ledrig import __version__
from ledrig.simulation import SimulatedRig, addresses
from rig.clock import Clock, SystemClock
from rig.engine.engine import run_engine
from rig.engine.instruments import Instruments
from rig.errors import RunError
from rig.plan.loading import CheckedPlan
from rig.records import Instrument, Stopped
from rig.store.exporter import Exporter, export
from rig.store.folder import RunFolder
from rig.store.run import Recorder


class Session:
    """Holds the folder's lock, and instruments that have answered but are still untouched."""

    def __init__(
        self,
        run: Recorder,
        instruments: Instruments,
        identities: dict[str, Instrument],
        clock: Clock,
    ) -> None:
        self.recorder, self.clock = run, clock
        self.instruments, self._identities = instruments, identities
        self.stop = threading.Event()

    def run(self) -> Stopped:
        folder = self.recorder.folder
        with contextlib.closing(Exporter(folder)) as exporter:
            stopped = run_engine(
                self.recorder,
                self.instruments,
                self._identities,
                self.clock,
                self.stop,
                exporter.request,
                __version__,
            )
        _export(folder)
        return stopped


@contextlib.contextmanager
def start(
    checked: CheckedPlan, folder: RunFolder, simulate: bool, speed: float | None = None
) -> Iterator[Session]:
    """No run is created until the instruments have answered, so a failed start can be repeated."""
    folder.require_unused(checked)
    with folder.locked(), contextlib.ExitStack() as stack:
        folder.require_unused(checked)
        simulated = (lambda: SimulatedRig(checked, folder, speed)) if simulate else None
        clock, instruments = _connect(stack, checked, simulated)
        identities = instruments.inspect(checked, {})
        folder.create(checked, clock.utc(), simulate)
        yield Session(stack.enter_context(Recorder(folder)), instruments, identities, clock)


@contextlib.contextmanager
def resume(folder: RunFolder, speed: float | None = None) -> Iterator[Session | None]:
    """A finished run needs no session: only its run.h5 is made again."""
    folder.require_run()
    with folder.locked(), Recorder(folder) as run, contextlib.ExitStack() as stack:
        if run.state.finished:
            _export(folder)
            yield None
            return
        facts = run.state.facts

        def simulated() -> SimulatedRig:
            return SimulatedRig(run.checked, folder, speed, facts.utc or run.start_utc)

        clock, instruments = _connect(stack, run.checked, simulated if run.simulated else None)
        yield Session(run, instruments, instruments.inspect(run.checked, facts.instruments), clock)


def _connect(
    stack: contextlib.ExitStack, checked: CheckedPlan, simulated: Callable[[], SimulatedRig] | None
) -> tuple[Clock, Instruments]:
    """Simulation swaps the clock and the addresses, and nothing else."""
    rig = stack.enter_context(contextlib.closing(simulated())) if simulated else None
    instruments = Instruments.from_plan(checked.plan, addresses(checked, rig.bench) if rig else {})
    stack.callback(instruments.close)
    return rig or SystemClock(), instruments


def _export(folder: RunFolder) -> None:
    if trouble := export(folder):
        raise RunError(f"{trouble}. Then `ledrig resume` brings it up to date")
