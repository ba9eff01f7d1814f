"""`ledrig analyze kfactor`."""

from pathlib import Path
from typing import Annotated

import typer

from ledrig.cli.arguments import AsJson, print_json


def kfactor(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A temperature_c,volts table, a T3Ster .tco or a TDIM-Master file."
        ),
    ],
    as_json: AsJson = False,
) -> None:
    """Calibrate the voltage at sense current as a thermometer."""
    from analysis.estimate import NoEstimate
    from analysis.kfactor import LINEAR_WITHIN_K, KFactor, fit_k_factor, fit_quadratic
    from ledrig.inputs.transients import read_calibration

    points = read_calibration(file)
    line = fit_k_factor(points.temperature_c, points.volts)
    parabola = fit_quadratic(points.temperature_c, points.volts)
    if as_json:
        fitted = line if isinstance(line, KFactor) else None
        document = {
            "k_factor_mv_per_k": fitted and fitted.mv_per_k,
            "k_factor_k_per_mv": fitted and 1 / fitted.mv_per_k,
            "uncertainty_mv_per_k": fitted and fitted.uncertainty_mv_per_k,
            "volts_at_25c": fitted and fitted.volts_at_25c,
            "worst_residual_k": fitted and fitted.worst_residual_k,
            "linear": fitted and fitted.linear,
            "points": len(points.volts),
            "reason": getattr(line, "reason", None),
            "quadratic": None if isinstance(parabola, NoEstimate) else vars(parabola),
        }
        print_json(document)
        return
    if isinstance(line, NoEstimate):
        print(f"No estimate: {line.reason}.")
        return
    print(
        f"K {line.mv_per_k:+.4f} ± {line.uncertainty_mv_per_k:.4f} mV/K (95 %), "
        f"which is {1 / line.mv_per_k:+.4f} K/mV, from {len(points.volts)} points\n"
        f"  {line.volts_at_25c:.4f} V at 25 °C; worst residual {line.worst_residual_k:.2f} K, "
        f"so it is {'' if line.linear else 'not '}linear within {LINEAR_WITHIN_K} K"
    )
    if isinstance(parabola, NoEstimate):
        print(f"No quadratic: {parabola.reason}.")
        return
    ends = (f"{parabola.mv_per_k(end):+.4f} mV/K at {end:.1f} °C" for end in parabola.range_c)
    print(
        f"Quadratic: {', '.join(ends)}\n"
        f"  {parabola.volts_at_25c:.4f} V at 25 °C; worst residual "
        f"{parabola.worst_residual_k:.2f} K"
    )
