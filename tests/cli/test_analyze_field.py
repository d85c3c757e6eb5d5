import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

from helpers.planted_pulses import SHAPES, bridge_charging, recorded, steady
from tenglab import analysis
from tenglab.store import open_run

SINE, DT = steady("sine", 2, 6, 200, phase=0.4)


def save(path, dt, **columns):
    values = list(columns.values())
    header = ",".join(["Time (s)", *(f"{name[:-2]} ({name[-1]})" for name in columns)])
    rows = np.column_stack([dt * np.arange(len(values[0])), *values])
    np.savetxt(path, rows, fmt="%.7g", delimiter=",", header=header, comments="")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("sine.csv", DT, CH1_V=10 * SINE)
    save("two.csv", DT, CH1_V=10 * SINE, CH2_V=np.roll(SINE, 50))
    volts, dt = bridge_charging(1e-6, SHAPES["plateau"], 12)
    save("stairs.csv", dt, CH1_V=recorded(volts, dt, noise=1e-5).values)
    return tmp_path


@pytest.fixture(scope="module")
def real(shared):
    folder = shared / "captures" / "real"
    entries = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    return [{**entry, "file": folder / entry["file"]} for entry in entries]


def value(outcome, name):
    assert outcome.status == 0, outcome.err
    return outcome.json["results"][name]["value"]


@pytest.mark.parametrize(
    ("command", "name", "expected"),
    [
        ("cycles sine.csv", "period", 0.5),
        ("peaks sine.csv --gain 0.1", "peak_to_peak", 200),
        ("charge sine.csv --shunt 1M --area 10cm2", "charge_density", 1e-5 / (2 * np.pi) / 1e-3),
        ("load sine.csv --resistor 10M --probe 10M --start 0.5", "p_mean", 50 / 5e6),
        ("sweep sine.csv sine.csv --resistor 2M,1M", "best_load", 1e6),
        ("charging stairs.csv --capacitor 1u", "q_first", 2 * 189 * 97e-12),
        ("loop two.csv --capacitor 1n --gain 0.1", "e_cycle", np.pi * 100 * 1e-9),
        ("merit --voc 100 --c-min 50p --c-max 200p --area 1cm2 --stroke 1mm", "e_max", 312.5e-9),
        ("endurance sine.csv --reference 1:2", "retention", 1),
    ],
)
def test_each_command_prints_and_stores_its_result(cli, folder, command, name, expected):
    outcome = cli("analyze", *command.split(), "--json", "--out", "run.h5", "--sample", "PTFE")
    assert value(outcome, name) == pytest.approx(expected, rel=0.003)
    run = open_run("run.h5")
    assert run.header.plan["procedure"] == f"analyze {command.split()[0]}"
    (record,) = run.records
    assert record.results[name].value == value(outcome, name)
    assert record.curves


@pytest.mark.parametrize(
    "command",
    [
        "load sine.csv --resistor 31m",
        "charge sine.csv --shunt 1m",
        "sweep sine.csv sine.csv --resistor 2m,1M",
    ],
)
def test_milliohms_are_queried(cli, folder, command):
    outcome = cli("analyze", *command.split(), "--json")
    assert any("did you mean M?" in warning for warning in outcome.json["warnings"])


def test_people_see_the_largest_uncertainty_and_get_a_plot(cli, folder):
    outcome = cli("analyze", "load", "sine.csv", "--resistor", "1M±5%", "--plot", "load.svg")
    assert "resistor tolerance 2.9 %" in outcome.out
    assert "<svg" in Path("load.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("load sine.csv --resistor 1M --out two.csv", 2, "--force"),
        ("load sine.csv --resistor 1M --out sine.csv --force", 2, "overwrite the data"),
        ("load sine.csv --resistor 1M --plot a.doc", 2, ".png"),
        ("load sine.csv --resistor 1M --gain 0", 2, "gain"),
        ("load sine.csv --resistor 1M --start 99", 2, "--start"),
        ("cycles sine.csv --stop 0.3", 1, "no whole cycle"),
        ("load two.csv --resistor 1M", 2, "--channel"),
        ("charge sine.csv", 2, "--shunt"),
        ("loop sine.csv", 2, "two channels"),
        ("sweep sine.csv two.csv --resistor 1M", 2, "2 files but 1 resistors"),
        ("sweep sine.csv", 2, "file and resistor"),
        ("merit --voc 100 --qsc 5n --area 1cm2 --stroke 1mm", 2, "--c-max"),
    ],
)
def test_bad_input_names_its_remedy(cli, folder, command, status, words):
    outcome = cli("analyze", *command.split(), "--json")
    assert outcome.status == status
    assert words in outcome.json["error"]


@pytest.mark.parametrize(
    "table",
    [
        "file,resistor,gain\nsine.csv,1.5M,0.5\nsine.csv,3 MΩ,1\n",
        "Monday\n\nGain;Load (MΩ);Notes;File name\n0,5;1,5;;sine.csv\n1;3000k;ok;.\\sine.csv\n",
        "file;R;gain\n;(kΩ);-\nsine.csv;1 500;0,5\nsine.csv;3.000.000 Ω;1\nTotal;;\n",
        "file\tR_load [kohm]\tgain\tprobe\nsine.csv\t3000\t0.5\t3M\nsine.csv\t3e3\t1\t\n",
    ],
)
def test_a_sweeps_table_as_people_type_it(cli, folder, table):
    Path("loads.csv").write_text(table, encoding="utf-8-sig")
    points = cli("analyze", "sweep", folder / "loads.csv", "--json").json["points"]
    powers = [point["p_mean"]["value"] for point in points]
    assert powers == pytest.approx([200 / 1.5e6, 50 / 3e6], rel=1e-3)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("file,resistor,gain\nsine.csv,1M,\n", "gain is missing"),
        ("file,resistor\nsine.csv,1,5M\n", "more cells"),
        ("file,resistor\nsine.csv,-1M\nsine.csv,1M\n", "above zero"),
        ("file,resistor,attenuation\nsine.csv,1M,10\n", "would be ignored"),
        ("file,resistor,probe\nsine.csv,1M,10\n", "not its ratio"),
        ("file;resistor\nsine.csv;470.000\n", "ambiguous"),
        ("file,resistor\nlost.csv,1M\n", "lost.csv"),
        ("file,resistor\n", "two loads"),
    ],
)
def test_a_faulty_table_is_refused(cli, folder, table, words):
    Path("loads.csv").write_text(table, encoding="utf-8")
    outcome = cli("analyze", "sweep", "loads.csv")
    assert outcome.status == 2
    assert words in outcome.err


def test_a_sweep_does_not_guess_the_order_of_a_pattern(cli, folder):
    outcome = cli("analyze", "sweep", "*.csv", "--resistor", "1M,10M,100M")
    assert (outcome.status, "which file has which resistor" in outcome.err) == (2, True)


def test_the_real_sweep_meets_its_manifest(cli, real, tmp_path):
    loads = [entry for entry in real if "derived" in entry]
    rows = [f"{e['file']},{e['load_ohm']},{e['divider_gain']}" for e in loads]
    (tmp_path / "loads.csv").write_text("\n".join(["file,resistor,gain", *rows]), encoding="utf-8")
    outcome = cli("analyze", "sweep", tmp_path / "loads.csv", "--json")
    names = {"e_cycle": "energy_per_cycle_j", "p_mean": "mean_power_w", "p_peak": "peak_power_w"}
    for entry, point in zip(loads, outcome.json["points"], strict=True):
        assert point["frequency"]["value"] == pytest.approx(entry["motion_hz"], rel=0.01)
        for name, key in names.items():
            assert point[name]["value"] == pytest.approx(entry["derived"][key], rel=0.03)
    assert (value(outcome, "best_load"), value(outcome, "peak_load")) == (62e6, 31e6)
    assert value(outcome, "peak_to_mean") == pytest.approx(37, rel=0.03)
    assert not any("voltage falls" in warning for warning in outcome.json["warnings"])


def test_the_real_traps(cli, real):
    files = {entry["file"].name: entry["file"] for entry in real}
    humming = cli("analyze", "cycles", files["2HZCD.csv"], "--json")
    assert value(humming, "frequency") == pytest.approx(2, rel=0.03)
    # The whole record spans 234 mV, and its bursts are much alike.
    assert 0.117 < value(humming, "peak_to_peak") < 0.234
    clipped = cli("analyze", "load", files["0205DAQ01.csv"], "--resistor", "330k", "--json")
    assert any("clipped" in warning for warning in clipped.json["warnings"])


def test_the_real_charging_curves(cli, real):
    curves = [entry for entry in real if "capacitance_f" in entry]
    assert curves
    for entry in curves:
        capacitor = entry["capacitance_f"]
        outcome = cli("analyze", "charging", entry["file"], "--capacitor", capacitor, "--json")
        assert value(outcome, "frequency") == pytest.approx(entry["motion_hz"], rel=0.01)
        faults = [text for text in outcome.json["warnings"] if "half the frequency" not in text]
        assert bool(faults) == ("Clips" in entry["note"])


def test_the_example_goes_through_a_folder(folder, monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["folder_of_files.py", str(folder)])
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "folder_of_files.py"))
    lines = capsys.readouterr().out.splitlines()
    assert any(line.strip().startswith("sine.csv") and " 20.0" in line for line in lines)


def test_every_exported_name_is_a_function():
    assert all(callable(getattr(analysis, name)) for name in analysis.__all__)
