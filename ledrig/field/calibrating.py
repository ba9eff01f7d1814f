"""A study and lives, to the document that `ledrig calibrate` prints."""

from functools import partial
from typing import Any

import numpy as np

from analysis.estimate import NoEstimate
from analysis.life.sample import Sample
from analysis.uncertainty.calibration import Calibration, Test, Values, calibrate
from analysis.uncertainty.inputs import Model
from analysis.uncertainty.propagation import propagate
from ledrig.field.reading import blame
from ledrig.field.study import Given, Study
from ledrig.inputs.lives import Lives

_CONFIDENCE = 0.9


def calibrated(study: Study, lives: Lives) -> tuple[dict[str, Any], Calibration | NoEstimate]:
    model, (tests, warnings) = study.model(), _tests(study, lives)
    with blame(study.path, "inputs"):
        found = calibrate(model, study.unknowns, tests, _CONFIDENCE)
    document: dict[str, Any] = {
        "units": sum(sample.units for _, sample in tests),
        "failures": sum(sample.failures for _, sample in tests),
        "confidence": _CONFIDENCE,
        **dict.fromkeys(("unknowns", "loglik", "optima", "field", "reason")),
        "warnings": warnings,
    }
    if isinstance(found, NoEstimate):
        return document | {"reason": found.reason}, found
    for a, b in found.inseparable:
        warnings.append(f"The lives cannot separate {a} from {b}; measure one, or vary the stress.")
    with blame(study.path, "inputs"):
        unknowns = {name: _unknown(found, name, ends) for name, ends in study.unknowns.items()}
    if open_ended := [name for name, row in unknowns.items() if None in row["bounds"]]:
        warnings.append(
            f"The range given, not the lives, limits {', '.join(open_ended)}. "
            "Every other bound holds only if that range does."
        )
    if sum(loglik > found.loglik - 2 for _, loglik in found.optima) > 1:
        warnings.append("The sweep found several optima that fit about as well.")
    if study.file.field is not None:
        with blame(study.path, "field"):
            document["field"] = {}
            for name, share in (("b1", 0.01), ("b10", 0.1), ("b50", 0.5)):
                life = found.bounded(partial(_life, study, model, study.file.field, share))
                document["field"][name] = {"value": life.value, "bounds": [life.low, life.high]}
    optima = [{"values": values, "loglik": loglik} for values, loglik in found.optima]
    return document | {"unknowns": unknowns, "loglik": found.loglik, "optima": optima}, found


def _unknown(found: Calibration, name: str, ends: tuple[float, float]) -> dict[str, Any]:
    """The end of a range is the user's number, so it is never passed off as a result."""
    estimate = found.bounded(lambda values: values[name])
    value, low, high = (
        x if min(x - ends[0], ends[1] - x) > 1e-4 * (ends[1] - ends[0]) else None
        for x in (estimate.value, estimate.low, estimate.high)
    )
    if any(name in pair for pair in found.inseparable) or low is high is None:
        value = None
    return {"value": value, "bounds": [low, high], "range": ends}


def _life(study: Study, model: Model, field: Given, share: float, values: Values) -> float:
    found = propagate(model, study.inputs(field, values), log=True)
    if isinstance(found, NoEstimate):
        raise ValueError(found.reason)
    return float(np.exp(found.density.quantile(share)))


def _tests(study: Study, lives: Lives) -> tuple[list[Test], list[str]]:
    sample = Sample.of(lives.lower, lives.upper, lives.counts)
    labels = lives.labels.get("group", np.full(len(lives.lower), ""))
    present, groups = list(dict.fromkeys(labels.tolist())), study.file.groups
    notes = [note for note in lives.notes if not note.startswith("Read as labels")]
    with blame(study.path, "groups"):
        if not groups and len(present) > 1:
            raise ValueError(f"the lives are in groups {', '.join(present)}; add a table for each")
        stresses = lives.temperature_c, lives.current_ma, lives.humidity_percent
        if "group" not in lives.labels and any(s is not None and np.ptp(s) for s in stresses):
            raise ValueError("the lives are at several stresses; add a group column to them")
        if absent := [name for name in groups if name not in present]:
            raise ValueError(f"the lives have no group {absent[0]}")
    if not groups:
        return [(partial(study.inputs, {}), sample)], notes
    if others := [name for name in present if name not in groups]:
        notes.append(f"Left out, having no table under [groups]: {', '.join(others)}.")
    return [(partial(study.inputs, g), sample[labels == name]) for name, g in groups.items()], notes
