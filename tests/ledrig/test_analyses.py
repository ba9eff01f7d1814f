"""`ledrig.analyses` against the commands and published figures, and with bad arguments."""

import json
import math
import pickle
from dataclasses import astuple

import numpy as np
import pytest

from ledrig import analyses as a
from tests.support import ROOT, ledrig

FIELD = ROOT / "examples" / "field"
HOURS = np.arange(0, 6001, 1000)
PATHS = [(HOURS, (1 + n % 3 / 50) * 0.7 ** (HOURS / (9000 + 400 * n))) for n in range(12)]
LED = {"scale": 2e-9, "ea_ev": 0.91, "temperature_c": a.Variable(85, 2)}


def document(*arguments):
    done = ledrig(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def table(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


@pytest.fixture
def lives(tmp_path):
    hours = np.array([39, 47, 52, 56, 61, 65, 70, 76, 83, 91, 104, 120])
    rows = [
        (h * factor, h * factor if h < 110 else "", celsius, "AB"[n % 2])
        for celsius, factor in ((85, 100), (105, 70))
        for n, h in enumerate(hours)
    ]
    return table(tmp_path / "l.csv", "time_lower,time_upper,temperature_c,mode", rows)


@pytest.mark.parametrize("model", ["weibull", "weibull3"])
def test_a_life_fit_is_the_commands(lives, model):
    printed = document("analyze", "life", lives, "--model", model)
    fit = a.fit_life(a.read_lives([lives]), model=model)
    b10 = printed["lives"]["b10"]
    assert astuple(fit.b_life(10)) == pytest.approx((b10["value"], *b10["bounds"]), 1e-9)
    assert {name: [x.low, x.high] for name, x in fit.parameters.items()} == printed["bounds"]
    assert "pools several levels of temperature_c" in " ".join(fit.notes)
    assert pickle.loads(pickle.dumps(fit)).mttf() == fit.mttf()


def test_an_accelerated_fit_and_the_modes_are_the_commands(lives):
    options = "--stress", "arrhenius", "--use", "65C", "--by", "mode"
    printed = document("analyze", "life", lives, *options)
    read = a.read_lives([lives])
    parts = [read, *a.split_lives(read, by="mode").values()]
    for part, expected in zip(parts, [printed, *printed["groups"]], strict=True):
        fit, b50 = (
            a.fit_accelerated(part, ["temperature_c"]).at(temperature_c=65),
            expected["lives"]["b50"],
        )
        assert astuple(fit.b_life(50)) == pytest.approx((b50["value"], *b50["bounds"]), 1e-9)
        assert "outside the 85 to 105 tested" in fit.notes[-1]


def test_scatter_within_one_group_is_no_acceleration(tmp_path):
    rows = [("A", 900 - 9 * n, 900 - 9 * n, 100 + n * 7 % 12) for n in range(12)]
    file = table(tmp_path / "l.csv", "group,time_lower,time_upper,temperature_c", rows)
    assert "scatter" in a.fit_accelerated(a.read_lives([file]), ["temperature_c"]).reason


def test_the_paths_analyses_are_the_commands(tmp_path):
    rows = [(n, *row) for n, path in enumerate(PATHS) for row in zip(*path, strict=True)]
    file = table(tmp_path / "p.csv", "unit,hours,value", rows)
    paths, tm21, spread = (
        document("analyze", name, file)["conditions"][0] for name in ("paths", "tm21", "spread")
    )
    backwards = [([*hours[::-1], 5], [*values[::-1], None]) for hours, values in PATHS]
    for given in (a.read_paths(file), backwards):
        assert astuple(a.project_paths(given).b50) == (paths["b50_hours"], *paths["b50_bounds"])
        found = a.project_tm21(given)
        assert (found.alpha, found.b, found.reported) == (
            tm21["alpha"],
            tm21["B"],
            tm21["reported"],
        )
        fit = a.fit_spread(given)
        assert astuple(fit.b_life(10)) == (spread["b10_hours"], *spread["b10_bounds"])
        assert fit.parameters == spread["parameters"]
        assert "6 times the test" in fit.share_failed(36_001).reason


def test_the_department_of_energys_tm21_example():
    means = [0.9680, 0.9719, 0.9667, 0.9599, 0.9553, 0.9542]
    found = a.project_tm21([(HOURS[1:], means)], edition=2011, sample_size=20)
    assert (found.alpha, found.b) == pytest.approx((3.730e-6, 0.9753), rel=2e-4)
    assert found.reported == "L70(6k) > 36,000 h"


def test_a_calibration_is_the_commands_whatever_is_asked_first(tmp_path):
    (file := tmp_path / "c.toml").write_text(
        (FIELD / "rig.toml").read_text().replace("[0.2, 6]", "2")
    )
    printed = document("calibrate", file, FIELD / "rig_lives.csv")
    groups = a.split_lives(a.read_lives([FIELD / "rig_lives.csv"]))
    inputs = {"scale": 2e-9, "ea_ev": 0.91, "heat_w": 0.1, "ambient_c": a.Variable(105, 2)}
    inputs["rth_k_per_w"] = a.Variable(80, 0, "lognormal")
    tests = [(groups["low"], {}), (groups["high"], {"heat_w": 0.5, "ambient_c": 75})]
    found = a.calibrate("led", inputs, {"rth_k_per_w.sd": (1, 20)}, tests)
    b50 = found.b_life(50, {"ambient_c": a.Variable(45), "heat_w": 0.3})
    pairs = (
        (b50, printed["field"]["b50"]),
        (*found.unknowns.values(), *printed["unknowns"].values()),
    )
    for ours, theirs in pairs:
        assert astuple(ours) == (theirs["value"], *theirs["bounds"])


def test_no_number_without_support():
    normal = a.fit_life([1, 2, 90, 200], model="normal")
    assert "outside" in normal.b_life(1).reason
    assert normal.b_life(50).low == 0
    sampled = a.propagate("arrhenius", LED, method="monte-carlo", draws=200)
    assert "too few draws" in sampled.quantile(0.01).reason
    assert (
        "below a life of 0"
        in a.propagate("arrhenius", LED | {"scale": a.Variable(2e-9, 1e-9)}).quantile(0.001).reason
    )
    seen = [([8000, 11_000, 13_000, 17_000], {})]
    narrow = a.calibrate("arrhenius", LED, {"temperature_c.sd": (3, 3.1)}, seen)
    assert isinstance(narrow.unknowns["temperature_c.sd"], a.NoEstimate)
    with pytest.raises(AttributeError, match="no failures yet"):
        a.fit_life([(1000, None, 20)]).b_life(10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: a.fit_life("lives.csv"), "what read_lives returns"),
        (lambda: a.fit_life([5, (1, 2, 3, 4)]), "life 2 must be"),
        (lambda: a.fit_life([5, (9, 2)]), "life 2 .from 9 to 2"),
        (lambda: a.fit_life([5, math.nan]), "life 2"),
        (lambda: a.fit_life([(1, 2, 0.5)]), "whole number"),
        (lambda: a.fit_life([1, 2], model="Weibull"), "model is 'Weibull': use one of"),
        (lambda: a.fit_life([1, 2], bounds="Wald"), "bounds is"),
        (lambda: a.fit_life([1, 2], confidence=95), "confidence"),
        (lambda: a.fit_life([1, 2]).b_life(100), "percent is 100"),
        (lambda: a.fit_life([1, 2]).reliability(-1), "above 0"),
        (lambda: a.fit_accelerated([1, 2], []), "one or more"),
        (lambda: a.fit_accelerated([1, 2], ["arrhenius"]), "temperature_c"),
        (lambda: a.fit_accelerated([1, 2], "current_ma"), "carry no current_ma"),
        (lambda: a.fit_accelerated([1, 2], {"current_ma": [5]}), "1 entries, where 2"),
        (lambda: a.fit_accelerated([1, 2], {"current_ma": [5, -5]}), "above 0"),
        (lambda: a.fit_accelerated([1, 2, 4, 9], {"current_ma": [9, 9, 5, 5]}).at(), "current_ma"),
        (lambda: a.split_lives([1, 2]), "no labels"),
        (lambda: a.project_paths([]), "empty"),
        (lambda: a.project_paths(PATHS[0]), "path 1 must be a pair"),
        (lambda: a.project_paths([([], [])]), "no reading"),
        (lambda: a.project_paths([([-1, 2], [1, 1])]), "0 or more"),
        (lambda: a.project_paths([([1, 2], [1, math.inf])]), "too large"),
        (lambda: a.project_paths([([1, 2], [99, 98])]), "with start,"),
        (lambda: a.project_paths(PATHS, method="kalman"), "method"),
        (lambda: a.project_paths(PATHS, until_hours=math.nan), "until_hours"),
        (lambda: a.project_tm21(PATHS, threshold=70), "threshold is 70"),
        (lambda: a.project_tm21(PATHS, edition=2019), "2011, 2021"),
        (lambda: a.project_tm21(PATHS, sample_size=20), "already a mean"),
        (lambda: a.fit_spread([a.Condition(name, None, None, ()) for name in "AB"]), "A; B"),
        (lambda: a.fit_k_factor([20, 30], ["a", "b"]), "volts must be"),
        (lambda: a.structure_function([[1, 2]], [1, 2]), "time_s must be"),
        (lambda: a.propagate("arhenius", LED), "did you mean arrhenius"),
        (lambda: a.propagate(lambda x: x, LED), "does not take"),
        (lambda: a.propagate("arrhenius", LED | {"scale": (1, 2)}), "scale must be"),
        (lambda: a.propagate("arrhenius", LED, method="sobol"), "method"),
        (lambda: a.propagate("arrhenius", LED, draws=1e5), "draws"),
        (lambda: a.propagate("arrhenius", LED, correlations={("a", "scale"): 1}), "two inputs"),
        (lambda: a.propagate("arrhenius", LED).quantile(10), "share is 10"),
        (lambda: a.calibrate("arrhenius", LED, {"scale": (1, 2)}, []), "'scale.mean'"),
        (lambda: a.calibrate("arrhenius", LED, {"scale.sd": (0, 2)}, []), "low end"),
        (lambda: a.calibrate("arrhenius", LED, {"scale.sd": 2}, []), "range"),
        (lambda: a.calibrate("arrhenius", LED, {"scale.sd": (1, 2)}, [5, 6]), "pair"),
        (lambda: a.calibrate("arrhenius", LED, {"scale.sd": (1, 2)}, [([5], {"t": 1})]), "'t'"),
        (
            lambda: a.calibrate(
                "arrhenius",
                LED,
                {"scale.sd": (1, 2)},
                [(a.read_lives([FIELD / "rig_lives.csv"]), {})],
            ),
            "one group",
        ),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "given", [{"decimal": "dot"}, {"failed": "dead"}, {"columns": {"hours": "Time"}}]
)
def test_a_table_format_that_would_be_misread_is_refused(given):
    with pytest.raises(ValueError, match=next(iter(given))):
        a.TableFormat(**given)
