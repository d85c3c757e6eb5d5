"""Filters, a channel that cuts the cycles, half cycles, and currents in place of voltages."""

import numpy as np
import pytest

from helpers.planted_pulses import bell
from helpers.planted_records import tapped_battery
from tenglab import open_run

DT = 1e-3
TIMES = DT * np.arange(5000)
PHASE = (2 * TIMES + 0.4) % 1
# While the plate lifts and while it falls: equal charges, in pulses of unequal width.
LIFT, FALL = 10 * bell(PHASE - 0.25, 0.02), -5 * bell(PHASE - 0.75, 0.04)
CHARGE = 10 * 0.02 * np.sqrt(2 * np.pi) / 2 / 1e6
ENERGIES = np.array([100 * 0.02, 25 * 0.04]) * np.sqrt(np.pi) / 2 / 1e6
NOISE = np.random.default_rng(0).normal(0, 0.01, len(TIMES))


@pytest.fixture
def analyze(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, columns, times=TIMES, status=0):
        rows, heading = np.column_stack([times, *columns.values()]), ",".join(["t (s)", *columns])
        np.savetxt("a.csv", rows, delimiter=",", header=heading, comments="")
        outcome = cli("analyze", *command.split(), "--json")
        assert outcome.status == status, outcome.out
        values = {name: q["value"] for name, q in outcome.json.get("results", {}).items()}
        return {**outcome.json, **values}

    return run


@pytest.mark.parametrize(
    "reference",
    [-np.cos(2 * np.pi * PHASE), 3.3 * (PHASE < 0.5)],
    ids=["position", "trigger"],
)
def test_a_second_channel_cuts_the_cycles_and_their_halves(analyze, reference):
    columns = {"U (V)": np.abs(LIFT + FALL) + NOISE, "x (V)": reference + NOISE[::-1]}
    found = analyze("load a.csv --resistor 1M --cycles-from x --out a.h5", columns)
    halves = [found["e_first_half"], found["e_second_half"]]
    rising = any(word in found["first_half"] for word in ("rises", "high"))
    assert found["frequency"] == pytest.approx(2, rel=1e-3)
    assert halves == pytest.approx(ENERGIES[:: 1 if rising else -1], rel=0.005)
    assert found["q_first_half"] == pytest.approx(CHARGE, rel=0.01)
    assert found["processing"] == "cut by x"
    assert not found["warnings"]
    assert open_run("a.h5").records[0].labels["processing"] == "cut by x"


def test_without_one_the_sign_parts_the_halves(analyze):
    found = analyze("load a.csv --resistor 1M", {"U (V)": LIFT + FALL + NOISE})
    assert [found["e_first_half"], found["e_second_half"]] == pytest.approx(ENERGIES, rel=0.005)
    charges = [found["q_first_half"], found["q_second_half"]]
    assert charges == pytest.approx([CHARGE, -CHARGE], rel=0.01)


@pytest.mark.parametrize(
    ("option", "words"),
    [("--low-pass 120", "low-pass at 120 Hz"), ("--notch 310", "notch at 310 Hz")],
)
def test_a_filter_takes_out_pickup_and_is_recorded(analyze, option, words):
    columns = {"U (V)": LIFT + FALL + NOISE + np.sin(2 * np.pi * 310 * TIMES)}
    found = analyze(f"peaks a.csv {option}", columns)
    assert found["peak_to_peak"] == pytest.approx(15, rel=0.005)
    assert words in found["processing"]
    assert analyze("peaks a.csv", columns)["peak_to_peak"] > 16


def test_a_current_gives_what_its_voltage_gives(analyze):
    columns = {"I (uA)": LIFT + FALL + NOISE + 0.5}
    for zero in ("", "--zero 0.5uA", "--zero 500n"):
        found = analyze(f"load a.csv --resistor 1M {zero}", columns)
        assert found["e_cycle"] == pytest.approx(ENERGIES.sum(), rel=0.005)
    swept = analyze("sweep a.csv a.csv --resistor 1M,2M", columns)
    assert swept["p_mean"] == pytest.approx(2 * 2 * ENERGIES.sum(), rel=0.005)


def test_a_battery_current_needs_no_shunt(analyze):
    planted = tapped_battery(1)
    columns = {"I (uA)": planted.trace.values}
    found = analyze("energy a.csv --battery 3V", columns, planted.trace.times)
    assert found["e_cycle"] == pytest.approx(3e-6 * planted.mean, rel=0.03)


def test_the_advice_for_an_amplifiers_volts_leads_to_the_right_charge(analyze):
    columns = {"U (V)": LIFT + FALL + NOISE}
    assert "--unit A and its --gain" in analyze("charge a.csv", columns, status=2)["error"]
    found = analyze("charge a.csv --unit A --gain 1e6", columns)
    assert found["q_sc"] == pytest.approx(CHARGE, rel=0.01)


def test_part_of_a_cycle_gives_a_windows_power_and_no_energy(analyze):
    volts = 10 * np.sin(2 * np.pi * PHASE)
    for more in ("", "--frequency 2"):
        found = analyze(f"load a.csv --resistor 1M --stop 0.3 {more}", {"U (V)": volts})
        assert found["p_mean"] == pytest.approx(np.mean(volts[:301] ** 2) / 1e6, rel=0.01)
        assert "e_cycle" not in found
        assert "no whole cycle" in found["warnings"][0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--low-pass 900", "to 500 Hz"),
        ("--cycles-from y", "with --cycles-from"),
        ("--cycles-from 1 --no-cycles", "keep one"),
        ("--zero 3uA", "--zero"),
    ],
)
def test_bad_choices_name_their_remedy(analyze, options, words):
    found = analyze(f"load a.csv --resistor 1M {options}", {"U (V)": LIFT}, status=2)
    assert words in found["error"]
