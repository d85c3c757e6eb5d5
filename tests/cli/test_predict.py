import csv
import subprocess
import sys

import pytest

TENG = ["--voc", "188.77", "--c-min", "97.28pF", "--c-max", "239.8p"]
FLAGS = {
    "circuit": "--circuit",
    "v_oc_V": "--voc",
    "c_min_F": "--c-min",
    "c_max_F": "--c-max",
    "battery_V": "--battery",
    "diode_drop_V": "--diode-drop",
    "alpha_1": "--alpha1",
    "alpha_2": "--alpha2",
    "leak_1_C": "--leak1",
    "leak_2_C": "--leak2",
}


def test_every_ngspice_operating_point_is_met(cli, shared):
    rows = list(csv.DictReader((shared / "paper/ngspice.csv").read_text("utf-8").splitlines()))
    assert len(rows) == 14
    for row in rows:
        options = [word for name, flag in FLAGS.items() if row[name] for word in (flag, row[name])]
        energy = cli("predict", *options, "--json").json["results"]["e_cycle"]["value"]
        assert energy == pytest.approx(float(row["e_cycle_J"]), rel=0.003, abs=0)


def test_a_range_gives_points_and_no_single_energy(cli):
    answer = cli("predict", *TENG, "--circuit", "fwr", "--battery", "20:60:20", "--json").json
    assert [point["battery"] for point in answer["points"]] == [20, 40, 60]
    assert answer["points"][2]["predicted"] == {"value": 0, "u": None, "unit": "J"}
    assert "e_cycle" not in answer["results"]
    assert answer["results"]["battery_max"]["value"] == pytest.approx(54.478, abs=1e-3)
    assert answer["results"]["battery_opt"]["value"] == pytest.approx(27.239, abs=1e-3)
    assert answer["results"]["e_opt"]["value"] * 1e9 == pytest.approx(500.2, abs=0.05)


def test_a_tolerance_reaches_the_results(cli):
    answer = cli("predict", *TENG, "--voc", "188.77±1%", "--circuit", "fwr", "--json").json
    assert answer["results"]["battery_max"]["u"] == pytest.approx(0.54478 / 3**0.5, rel=1e-3)


def test_the_papers_tables_with_net_energy_both_limits_and_the_printed_form(cli):
    line = ["predict", "--paper", "--circuit", "s-sshi", "--battery", "26", "--json"]
    results = {name: q["value"] for name, q in cli(*line).json["results"].items()}
    assert (results["e_cycle"], results["e_net"]) == pytest.approx((5.084e-6, 4.671e-6), rel=2e-4)
    assert results["battery_build_up"] < results["battery_max"]
    printed = cli(*line, "--printed-c3").json
    assert printed["results"]["e_cycle"]["value"] == pytest.approx(5.420e-6, rel=2e-4)
    assert "sign slip" in printed["warnings"][0]


def test_text_shows_the_build_up_and_warns_of_extrapolation(cli):
    outcome = cli("predict", "--paper", "--circuit", "p-sshi", "--battery", "300", "--cycles", "3")
    assert outcome.out.splitlines()[-1].split() == ["3", "300.5", "V"]
    assert "extrapolated" in outcome.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--circuit s-sshi --alpha1 0.9", "--alpha2"),
        ("--circuit p-sshi --alpha1 0.9 --alpha2 1.2", "below 1"),
        ("--circuit fwr --c-min 300p", "C_min is above C_max"),
        ("--circuit fwr --battery -3", "zero or more"),
        ("--circuit fwr --battery 1e300", "battery"),
        ("--circuit fwr --voc 1e200", "--voc"),
        ("--circuit fwr --control-power 1u", "--frequency"),
        ("--circuit fwr --paper --diode-drop 0.3", "leave those out"),
        ("--circuit fwr --mean-losses", "--paper"),
        ("--circuit fwr --cycles 5", "one battery"),
    ],
)
def test_wrong_input_is_named(cli, options, cause):
    outcome = cli("predict", *TENG, *options.split(), "--json")
    assert outcome.status == 2
    assert cause in outcome.json["error"]


def test_a_forgotten_prefix_is_pointed_out(cli):
    outcome = cli("predict", *TENG, "--c-min", "97.28", "--c-max", "239.8", "--circuit", "fwr")
    assert "97.28 F is far beyond any TENG" in outcome.err


def test_it_loads_no_heavy_library():
    code = (
        "import sys; from tenglab.cli.main import run_command;"
        "run_command('predict --paper --circuit fwr --json'.split());"
        "print({'scipy', 'pydantic', 'h5py', 'rich', 'matplotlib'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "set()"


def test_a_limit_that_does_not_exist_is_null_and_explained(cli):
    teng = ["--voc", "200±1%", "--c-min", "100p", "--c-max", "300p", "--battery", "50", "--json"]
    sece = cli("predict", *teng, "--circuit", "sece", "--efficiency", "75%").json
    bennet = cli("predict", *teng, "--circuit", "bennet").json
    for name in ("e_cycle", "e_opt"):
        assert sece["results"][name]["value"] == pytest.approx(2e-6, rel=1e-9, abs=0)
    assert bennet["results"]["e_cycle"]["value"] == pytest.approx(1.25e-6, rel=1e-9, abs=0)
    assert sece["results"]["battery_opt"] is bennet["results"]["e_opt"] is None
    assert "buck-boost" in sece["warnings"][-1] and "no best battery" in bennet["warnings"][0]
