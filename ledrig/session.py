"""Wires folder, instruments, clock and engine together for one turn at a run."""

import contextlib
from collections.abc import Callable, Iterator, Mapping

from drivers.usb import system_ports
from ledrig import __version__, ports
from ledrig.simulation import SimulatedRig, addresses
from rig.clock import Clock, SystemClock
from rig.commands import Order, Stop
from rig.engine.control import Control
from rig.engine.engine import run_engine
from rig.engine.instruments import Instruments
from rig.errands.errands import Errands, check_secrets
from rig.facts import Facts
from rig.plan.loading import CheckedPlan
from rig.plan.model import Plan
from rig.records import Instrument, Stopped
from rig.store.exporter import export
from rig.store.folder import RunFolder
from rig.store.recorder import Recorder


class Session:
    """Holds the locks of the folder and the ports. The instruments are still untouched."""

    def __init__(self, run: Recorder, instruments: Instruments, clock: Clock) -> None:
        self.recorder, self.instruments, self.clock = run, instruments, clock
        self.control = Control()
        self._may_sleep = False
        if isinstance(clock, SimulatedRig):
            clock.idle = lambda: _idle(run.state.facts)

    @contextlib.contextmanager
    def keeping_awake(self) -> Iterator[None]:
        if self.recorder.simulated:
            yield
            return
        from wakepy import keep

        with keep.running(on_fail="pass") as mode:
            self._may_sleep = not mode.active
            yield

    def run(self) -> Stopped:
        run = self.recorder
        with contextlib.closing(Errands(run, _notifying(run.state.plan, run.simulated))) as errands:
            if self._may_sleep:
                errands.log.write(
                    self.clock.utc(), "cannot keep this PC awake; switch its sleep off"
                )
            return run_engine(run, self.instruments, self.clock, self.control, errands, __version__)


@contextlib.contextmanager
def start(
    checked: CheckedPlan, folder: RunFolder, simulate: bool, speed: float | None = None
) -> Iterator[Session]:
    """No run is created until the instruments have answered, so a failed start can be repeated."""
    folder.require_unused(checked)
    if _notifying(checked.plan, simulate):
        check_secrets(checked.plan.notify)
    with contextlib.ExitStack() as stack:
        if not simulate:
            stack.enter_context(ports.claimed(checked.plan))
        stack.enter_context(folder.locked())
        folder.require_unused(checked)
        simulated = (lambda: SimulatedRig(checked, folder, speed)) if simulate else None
        clock, instruments = _connect(stack, checked, {}, simulated)
        instruments.inspect(checked)
        folder.create(checked, clock.utc(), simulate)
        yield Session(stack.enter_context(Recorder(folder)), instruments, clock)


@contextlib.contextmanager
def resume(
    folder: RunFolder, speed: float | None = None, unattended: bool = False
) -> Iterator[Session | None]:
    """Devices need not answer yet: after a power cut, the PC is often up before the chamber.

    There is no session for a finished run, whose run.h5 is made again. Nor is there an unattended
    one for a run that a person stopped.
    """
    folder.require_run()
    with folder.locked(), Recorder(folder) as run, contextlib.ExitStack() as stack:
        facts = run.state.facts
        left_alone = facts.stopped is not None and (facts.stop_ordered or not facts.stopped.restart)
        if run.state.finished or (unattended and left_alone):
            if not unattended:
                export(folder, anew=True)
            yield None
            return
        if not run.simulated:
            stack.enter_context(ports.claimed(run.state.plan))

        def simulated() -> SimulatedRig:
            return SimulatedRig(run.checked, folder, speed, facts.engine_utc or run.start_utc)

        known = facts.instruments
        clock, instruments = _connect(
            stack, run.checked, known, simulated if run.simulated else None
        )
        session = Session(run, instruments, clock)
        if unattended and facts.stop_ordered:
            session.control.submit(Order(command=Stop()))  # It died before the rig was safe.
        yield session


def _connect(
    stack: contextlib.ExitStack,
    checked: CheckedPlan,
    known: Mapping[str, Instrument],
    simulated: Callable[[], SimulatedRig] | None,
) -> tuple[Clock, Instruments]:
    """Simulation swaps the clock and the addresses, and nothing else."""
    rig = stack.enter_context(contextlib.closing(simulated())) if simulated else None
    where = (addresses(checked, rig.bench), rig.bench.usb_ports) if rig else ({}, system_ports)
    instruments = Instruments.from_plan(checked.plan, known, *where)
    stack.callback(instruments.close)
    return rig or SystemClock(), instruments


def _notifying(plan: Plan, simulated: bool) -> bool:
    """A trial must not wake anyone, nor keep a dead rig's heartbeat going."""
    return plan.simulation.notify or not simulated


def _idle(facts: Facts) -> bool:
    stalled = facts.alarms.get("stalled")
    return bool(facts.paused or "disk" in facts.trips or (stalled and stalled.active))
