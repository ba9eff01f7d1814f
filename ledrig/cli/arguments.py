"""The arguments that several commands share."""

import math
import os
import shlex
import subprocess
from pathlib import Path
from typing import Annotated

import typer


def finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("give a number")
    return value


PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan in TOML.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")]
Simulate = Annotated[
    bool, typer.Option("--simulate", help="Use simulated devices and a virtual clock.")
]
Trace = Annotated[
    bool, typer.Option("--trace", help="Record every byte to and from the instruments.")
]
Speed = Annotated[
    float | None,
    typer.Option(
        min=0.001,
        metavar="N",
        callback=finite,
        help="Simulated seconds per real second. Without it, as fast as the PC allows.",
    ),
]


def quoted(path: Path) -> str:
    """As the user's shell needs it, in a command that is suggested."""
    return subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))
