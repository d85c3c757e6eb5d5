import json

import numpy as np
import pytest

TENG = ("--c-min", "50pF", "--c-max", "200pF")
IDEAL_DIODES = ("--diode-capacitance", "0")


def analyze(cli, shared, name, *more):
    folder = shared / "captures" / "spice"
    cases = json.loads((folder / "truth.json").read_text(encoding="utf-8"))
    (case,) = (case for case in cases if case["file"] == f"{name}.csv.gz")
    outcome = cli(
        "analyze", case["analyze"], folder / case["file"], *case["flags"], *more, "--json"
    )
    return outcome, case["truth"]


@pytest.mark.parametrize(
    ("name", "asks_for", "largest_u"),
    [
        ("capacitance", [], 0.0025),
        ("saturation", ["--droop"], 0.0025),
        ("fwr-15V", ["--zero"], 0.0025),
        ("p-sshi-15V", ["--zero"], 0.0025),
        ("s-sshi-15V", [], 0.025),  # too few samples to show a real switch's spike, which is in u
    ],
)
def test_reference_captures(cli, shared, name, asks_for, largest_u):
    outcome, truth = analyze(cli, shared, name, *IDEAL_DIODES * (name == "saturation"))
    assert [warning.split()[-1] for warning in outcome.json["warnings"]] == asks_for
    for field, true in truth.items():
        found = outcome.json["results"][field]
        assert found["value"] / true == pytest.approx(1, abs=0.005)
        assert abs(found["value"] - true) < 4 * found["u"] < 4 * largest_u * true


@pytest.mark.parametrize(("name", "field"), [("saturation", "v_oc"), ("fwr-15V", "e_cycle")])
def test_a_gain_divides_the_result_and_brings_its_tolerance(cli, shared, name, field):
    outcome, truth = analyze(
        cli, shared, name, "--gain", "0.5±3%", *IDEAL_DIODES * (field == "v_oc")
    )
    found = outcome.json["results"][field]
    assert found["value"] / truth[field] == pytest.approx(2, rel=0.005)
    assert found["u"] / found["value"] == pytest.approx(0.03 / np.sqrt(3), rel=0.01)


def test_a_frequency_that_the_capacitance_belies_is_not_quietly_replaced(cli, shared):
    outcome, _ = analyze(cli, shared, "capacitance", "--frequency", "11")
    assert "11 Hz given cannot be kept" in outcome.json["warnings"][0]


def test_naming_one_channel_leaves_the_other(cli, shared):
    outcome, _ = analyze(cli, shared, "capacitance", "--source-channel", "2")
    assert "swapped" in outcome.json["warnings"][0]
    outcome, _ = analyze(cli, shared, "capacitance", "--source-channel", "2", "--channel", "CH2")
    assert outcome.status == 2


@pytest.mark.parametrize(("name", "cause"), [("1104DAQ04", "clips"), ("0904DAQ01", "hardly begun")])
def test_real_traps_give_no_v_sat(cli, shared, name, cause):
    file = shared / "captures" / "real" / "tdms" / f"{name}.tdms"
    outcome = cli("analyze", "voc", file, *TENG, "--json")
    assert outcome.status == 1
    assert cause in outcome.json["error"]


@pytest.mark.parametrize(
    ("arguments", "unit", "status", "cause"),
    [
        (("capacitance", "--resistor", "100k"), "V", 2, "one channel"),
        (("voc", "--c-min", "200p", "--c-max", "50p"), "V", 2, "C_min"),
        (("voc", "--c-min", "50", "--c-max", "200p"), "V", 2, "add its prefix"),
        (("energy", "--battery", "10,15", "--shunt", "100"), "V", 2, "one battery"),
        (("voc", *TENG), "V", 1, "does not charge"),
        (("voc", *TENG), "A", 2, "where V is needed"),
        (("energy", "--battery", "15", "--shunt", "100"), "V", 1, "no whole cycles"),
        (("energy", "--battery", "15", "--shunt", "100"), "A", 2, "leave out --shunt"),
    ],
)
def test_bad_input(cli, tmp_path, arguments, unit, status, cause):
    table = np.c_[np.arange(500) * 1e-3, np.random.default_rng(0).normal(0, 0.01, 500)]
    file = tmp_path / "noise.csv"
    np.savetxt(file, table, delimiter=",", header=f"Time (s),CH1 ({unit})", comments="")
    outcome = cli("analyze", *arguments, file, "--json")
    assert outcome.status == status
    assert cause in outcome.json["error"]
