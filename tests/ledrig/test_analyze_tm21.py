import json
import math

import pytest

from ledrig.cli.analyze_tm21 import tm21
from rig.errors import InputError


@pytest.fixture
def analyze(capsys):
    def run(file, **options):
        tm21(file, as_json=True, **options)
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def expected(reference_data):
    return json.loads((reference_data / "paths/tm21_expected.json").read_text(encoding="utf-8"))


@pytest.fixture
def table(tmp_path):
    rows = [
        f"{unit},{hours},{(90 + unit) * math.exp(-rate * hours)},{celsius}"
        for celsius, rate in ((55, 1e-5), (85, 2e-5))
        for unit in range(10)
        for hours in range(0, 6001, 1000)
    ]
    path = tmp_path / "paths.csv"
    path.write_text("\n".join(["unit,hours,value,temperature_c", *rows]), encoding="utf-8")
    return path


def test_text(table, capsys):
    tm21(table, temperature=90)
    text = capsys.readouterr().out
    assert "L70(6k) > 33,000 h" in text
    assert "L70(6k) = 17,800 h" in text
    assert "No projection: 90 °C is above 85 °C" in text


def test_one_reading_gives_a_reason(tmp_path, analyze):
    (tmp_path / "one.csv").write_text("unit,hours,value\n1,0,1\n", encoding="utf-8")
    [found] = analyze(tmp_path / "one.csv")["conditions"]
    assert found["alpha"] is found["reported"] is None
    assert "6,000 h" in found["reason"]


@pytest.mark.parametrize("options", [{"edition": 2019}, {"threshold": 70}, {"current": 350}])
def test_bad_options(table, options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        tm21(table, **options)


@pytest.mark.parametrize("edition", [2011, 2021])
def test_example_a(reference_data, expected, analyze, edition):
    [found] = analyze(reference_data / "paths/tm21_example.csv", edition=edition)["conditions"]
    want = expected["doe_fit_example"]["from_unit_values"]
    assert [found["alpha"], found["B"], found["calculated_hours"]] == pytest.approx(
        [want["alpha"], want["B"], want["l70_h"]], rel=1e-6
    )
    assert found["reported"] == "L70(6k) > 36,000 h"


def test_every_reference_fit(reference_data, expected, analyze):
    keys = {"duration_hours": "duration_h", "window_start_hours": "window_start_h"}
    keys |= {"alpha": "alpha_2021", "B": "B_2021", "cap_hours": "cap_h"}
    keys |= {key: key for key in ("points", "alpha_fit", "B_fit")}
    for data in expected["sets"].values():
        file = reference_data / "paths" / data["file"]
        sizes = {want.get("sample_size_as_entered") for want in data["conditions"]}
        results = {size: analyze(file, sample_size=size)["conditions"] for size in sizes}
        for index, want in enumerate(data["conditions"]):
            found = results[want.get("sample_size_as_entered")][index]
            assert {key: found[key] for key in keys} == pytest.approx(
                {key: want[theirs] for key, theirs in keys.items()}, rel=1e-6
            )
            life = want["l70_2021_h"]
            assert found["calculated_hours"] == (pytest.approx(life) if life > 0 else None)
            assert found["reported"].endswith(f"{want.get('reported_l70_2021', '')} h")


def test_every_reference_interpolation(reference_data, expected, analyze):
    for want in expected["interpolation_2021"]:
        found = analyze(
            reference_data / f"paths/{want['data']}.csv",
            sample_size=24,
            temperature=want["temperature_c"],
            current=want["current"],
            threshold=want["percent"] / 100,
        )["in_situ"]
        assert found["bracket_c"] == [want["bracket_low_c"], want["bracket_high_c"]]
        for key in ("alpha", "B", "ea_over_k"):
            assert found[key] == pytest.approx(want[key])
        assert found["calculated_hours"] == pytest.approx(want["lp_calculated_h"])
        assert found["reported"].endswith(f" {want['reported']} h")


def test_data_on_which_the_bare_formula_misleads(reference_data, analyze):
    def last(name, **options):
        return analyze(reference_data / f"paths/{name}.csv", edition=2011, **options)["conditions"][
            -1
        ]

    assert last("luminosity")["observed_hours"] == pytest.approx(1304, abs=1)
    assert last("luminosity")["reported"] == "L70(10k) = 1,300 h"
    assert last("lm80_fa", sample_size=11)["reported"] == "L70(10k) = 8,010 h"
    assert last("led_lamp_a")["alpha"] == pytest.approx(-1.78e-6, rel=0.005)
    assert last("led_lamp_a")["reported"] == "L70(6k) > 36,000 h"
