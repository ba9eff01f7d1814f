"""The `ledrig` command. Each command imports what it needs, so that `--help` is instant."""

import io
import json
import math
import sys
import time
from contextlib import AbstractContextManager, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ledrig import __version__
from rig.errors import InputError, RunError

if TYPE_CHECKING:
    from ledrig.session import Session

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("give a number")
    return value


PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan in TOML.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")]
Speed = Annotated[
    float | None,
    typer.Option(
        min=0.001,
        metavar="N",
        callback=_finite,
        help="Simulated seconds per real second. Without it, as fast as the PC allows.",
    ),
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ledrig {__version__}")
        raise typer.Exit


@app.callback()
def _ledrig(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Runs a 64-channel LED lifetime rig. Try `ledrig demo`."""


@app.command()
def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder. Without it, a new one here.")
    ] = None,
    headless: Annotated[
        bool, typer.Option("--headless", help="Print lines in place of the live view.")
    ] = False,
    seed: Annotated[
        int, typer.Option(min=0, max=2**32 - 1, metavar="N", help="Draws other LEDs.")
    ] = 1,
    hours: Annotated[
        float, typer.Option(min=0.001, max=1e6, metavar="H", callback=_finite, help="Stress hours.")
    ] = 1000,
    speed: Speed = None,
) -> None:
    """Age 64 simulated LEDs through the real drivers."""
    from ledrig import session
    from ledrig.templates import demo_plan
    from rig.plan.loading import parse_plan
    from rig.store.folder import RunFolder

    out = out or Path(time.strftime("ledrig-demo-%Y%m%dT%H%M%SZ", time.gmtime()))
    checked = parse_plan(demo_plan(seed, hours), "the demo plan")
    _carry_out(session.start(checked, RunFolder(out), True, speed), out, live=not headless)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the plan goes.")],
) -> None:
    """Write a commented plan.toml to edit."""
    from ledrig.templates import starter_plan

    path = folder / "plan.toml"
    if path.exists():
        raise InputError(f"{path} already exists; choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(starter_plan())
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from error
    print(f"Wrote {path}. Edit it, then:")
    print(f"  ledrig check {_quoted(path)}")
    print(f"  ledrig run {_quoted(path)} --out {_quoted(folder / 'trial')} --simulate")


@app.command()
def check(plan: PlanFile) -> None:
    """Validate a plan and print its timeline. Touches nothing."""
    from ledrig.terminal.text import console
    from ledrig.terminal.timeline import describe
    from rig.plan.loading import load_plan

    console().print(*describe(load_plan(plan)), "The plan is valid.", sep="\n")


@app.command()
def simulate(plan: PlanFile) -> None:
    """Serve the plan's devices on loopback, in real time."""
    import threading

    from ledrig import simulation
    from ledrig.terminal.text import plain
    from ledrig.terminal.watch import stop_on_signals
    from rig.plan.loading import load_plan

    checked, stop = load_plan(plan), threading.Event()
    with stop_on_signals(stop), closing(simulation.serve(checked)) as bench:
        for name, address in simulation.addresses(checked, bench).items():
            same = address == checked.plan.devices[name].address.replace("localhost", "127.0.0.1")
            advice = "" if same else "  (the plan has another address: put this one in)"
            print(plain(f"devices.{name}: {address}{advice}"))
        print("Serving until Ctrl-C.", flush=True)
        while not stop.is_set():
            time.sleep(0.2)


@app.command()
def run(
    plan: PlanFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the run.")],
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Use simulated devices and a virtual clock.")
    ] = False,
    speed: Speed = None,
) -> None:
    """Carry a plan out. Ctrl-C ends in the safe state."""
    from ledrig import session
    from rig.plan.loading import load_plan
    from rig.store.folder import RunFolder

    if speed and not simulate:
        raise InputError("--speed needs --simulate")
    _carry_out(session.start(load_plan(plan), RunFolder(out), simulate, speed), out)


@app.command()
def resume(folder: Folder, speed: Speed = None) -> None:
    """Go on with a run until it ends."""
    from ledrig import session
    from rig.store.folder import RunFolder

    _carry_out(session.resume(RunFolder(folder), speed), folder)


@app.command()
def status(
    folder: Folder,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Show a run's state and results, live or finished."""
    from rig.status import status
    from rig.store.folder import RunFolder
    from rig.store.run import Run

    with Run(RunFolder(folder)) as opened:
        current = status(opened)
    if as_json:
        print(json.dumps(current, indent=2, allow_nan=False))
    else:
        from ledrig.terminal.text import console
        from ledrig.terminal.view import report

        console().print(*report(current), sep="\n")


@app.command()
def verify(folder: Folder) -> None:
    """Check that the journal and run.h5 are whole and agree."""
    from rig.store.folder import RunFolder
    from rig.store.verify import verify

    found = verify(RunFolder(folder))
    print(f"The journal is whole: {found.records:,} records, {found.scans:,} of them scans.")
    print(f"run.h5 agrees with it on all of its {found.scans_in_hdf5:,} scans.")


def _carry_out(
    opening: AbstractContextManager["Session | None"], folder: Path, live: bool = True
) -> None:
    from ledrig.terminal.text import console
    from ledrig.terminal.watch import run_watched

    with opening as session:
        stopped = session and run_watched(session, console(), live)
    if stopped and stopped.state != "finished":
        safe = "The rig is in its safe state. " if stopped.safe else "CHECK THE RIG. "
        raise RunError(
            f"{folder}: {stopped.state}: {stopped.reason}. "
            f"{safe}To go on: ledrig resume {_quoted(folder)}"
        )
    status(folder)
    print(f"\nThe data are in {folder / 'run.h5'}")
    if stopped and not stopped.safe:
        raise RunError(f"{folder}: {stopped.reason}. CHECK THE RIG.")


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A redirected Windows console has a code page that lacks most of the world's letters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="ledrig")
    except (InputError, RunError, OSError) as error:
        print(f"ledrig: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
