"""Published data sets, against R's survreg and profile likelihoods computed elsewhere."""

import csv
import json
from dataclasses import astuple

import numpy as np
import pytest

from analysis.life.accelerated import fit_accelerated
from analysis.life.fit import fit_life
from analysis.life.sample import Sample

SETS = [
    *("alloy_t7987", "ball_bearing", "bearing_cage", "fan"),
    *("heat_exchanger", "ic_lfp1370", "shock_absorber", "turbine_wheel"),
]


@pytest.fixture
def published(reference_data, name):
    expected = json.loads((reference_data / "life" / "expected.json").read_text())["sets"][name]
    with (reference_data / "life" / expected["file"]).open() as file:
        rows = list(csv.DictReader(file))
    columns = {key: np.array([float(row[key] or "inf") for row in rows]) for key in rows[0]}
    return Sample.of(*map(columns.pop, ("time_lower", "time_upper", "count"))), columns, expected


@pytest.mark.parametrize("bounds", ["wald", "lr"])
@pytest.mark.parametrize("model", ["weibull", "lognormal"])
@pytest.mark.parametrize("name", SETS)
def test_distributions(published, model, bounds):
    sample, expected = published[0], published[2][model]
    fit = fit_life(sample, model, bounds=bounds)
    assert fit.loglik == pytest.approx(expected["loglik"], rel=1e-6)
    for key, found in (fit.parameters() | {"b10": fit.lives([0.1])[0]}).items():
        assert found.value == pytest.approx(expected[key], rel=1e-5)
        assert [found.low, found.high] == pytest.approx(expected[f"{key}_{bounds}95"], rel=1e-3)


@pytest.mark.parametrize("bounds", ["wald", "lr"])
@pytest.mark.parametrize("model", ["weibull", "lognormal"])
@pytest.mark.parametrize("name", ["device_a", "ic_device_interval"])
def test_arrhenius(published, model, bounds):
    sample, stresses, expected = published
    expected = expected[f"arrhenius_{model}"]
    fit = fit_accelerated(sample, stresses, model, bounds=bounds)
    assert fit.loglik == pytest.approx(expected["loglik"], rel=1e-6)
    found = fit.parameters()
    assert [x.value for x in found.values()] == pytest.approx([*map(expected.get, found)], rel=1e-5)
    assert astuple(found["ea_ev"])[1:] == pytest.approx(expected[f"ea_{bounds}95"], rel=1e-3)


@pytest.mark.parametrize("name", ["alloy_t7987"])
def test_threshold_with_the_standard_errors_of_sas(published):
    sample, expected = published[0], published[2]["weibull_3p"]
    fit = fit_life(sample, "weibull3")
    found, errors = fit.parameters(), expected["published"][0]["values"]
    assert fit.loglik == pytest.approx(expected["loglik"], rel=1e-6)
    assert [x.value for x in found.values()] == pytest.approx([*map(expected.get, found)], rel=1e-5)
    for key in ("shape", "scale"):
        error = found[key].value * np.log(found[key].high / found[key].value) / 1.959964
        assert error == pytest.approx(errors[f"se_{key}"], rel=1e-3)
    error = (found["threshold"].value - found["threshold"].low) / 1.959964
    assert error == pytest.approx(errors["se_threshold"], rel=1e-3)
