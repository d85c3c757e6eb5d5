"""Records from ngspice circuits with real parts: the right value, or a warning that names why."""

import numpy as np
import pytest

from helpers.planted_pulses import recorded
from tenglab import Trace
from tenglab.analysis import short_circuit, short_circuit_from_charge
from tenglab.analysis.energy import pulse

PAPER = ["--c-min", "97.28pF", "--c-max", "239.8pF"]


def value(answer, name):
    return answer["results"][name]["value"]


def sigmas(answer, name, true):
    return (value(answer, name) - true) / answer["results"][name]["u"]


@pytest.fixture
def analyze(cli, decks, tmp_path):
    def run(kind, columns, *options):
        return cli(
            "analyze", kind, decks.save(columns, tmp_path / "record.csv"), *options, "--json"
        )

    return lambda *arguments: run(*arguments).json


@pytest.mark.parametrize("named", [[], ["--diode", "1N4148"]])
def test_reverse_current_is_corrected_and_not_blamed_on_the_meter(analyze, decks, tmp_path, named):
    columns, truth = decks.charging(decks.Teng(hz=1), "1N4148")
    curve = decks.electrometer(columns)
    droop = decks.save(decks.electrometer(truth["droop"], 1), tmp_path / "droop.csv")
    options = [*PAPER, "--capacitor", "22nF+-5%", "--meter-resistance", 2e14, "--frequency", 1]
    answer = analyze("voc", curve, *options, *named, "--droop", droop)
    assert value(answer, "v_oc") == pytest.approx(188.77, rel=0.01 if named else 0.025)
    assert abs(sigmas(answer, "v_oc", 188.77)) < 3
    assert "10 MΩ" not in " ".join(answer["warnings"])
    blind = analyze("voc", curve, *options, *named)
    assert abs(sigmas(blind, "v_oc", 188.77)) < 2 if named else "--droop" in blind["warnings"][-1]


def test_a_teng_that_drains_its_battery_reads_negative(analyze, decks):
    columns, truth = decks.harvest(decks.Teng(100, 15e-12, 60e-12, 2), "fwr", 8)
    codes, zero = decks.scope8(columns)
    options = ["--battery", 8, "--shunt", truth["shunt"], "--frequency", 2]
    assert truth["e_cycle"] < 0
    found = value(analyze("energy", codes, *options, f"--zero={zero:.6g}"), "e_cycle")
    assert found == pytest.approx(truth["e_cycle"], rel=0.1, abs=0)
    assert "--zero" in analyze("energy", codes, *options)["warnings"][-1]


@pytest.mark.parametrize("ohms", [500, 2e3, 20e3])
def test_an_electrodes_resistance_is_not_taken_for_a_gain(analyze, decks, ohms):
    columns, truth = decks.capacitance(electrode=ohms)
    codes, options = decks.scope8(columns)[0], ["--resistor", truth["resistor"]]
    answer = analyze("capacitance", codes, *options, "--gain-ratio", "1+-0.1%")
    assert value(answer, "c_max") == pytest.approx(239.8e-12, rel=0.005, abs=0)
    assert value(answer, "series_resistance") == pytest.approx(ohms, abs=0.02 * ohms + 100)
    unsure = analyze("capacitance", codes, *options)
    assert abs(sigmas(unsure, "c_max", 239.8e-12)) < 3
    if ohms > 1e3:
        assert all(word in unsure["warnings"][0] for word in ("gains", "electrodes"))


@pytest.mark.parametrize(("load", "cable"), [(100e6, 200e-12), (1e9, 50e-12), (20e6, 100e-12)])
def test_what_a_cable_takes_is_worked_out(analyze, decks, load, cable):
    columns, truth = decks.load(resistor=load, probe=(1e15, cable))
    options = ["--resistor", load, "--cable-capacitance", cable]
    answer = analyze("load", columns, *options, *PAPER)
    alone = truth["e_without_probe_c"]
    assert value(answer, "e_cycle") == pytest.approx(truth["e_cycle"], rel=0.005, abs=0)
    assert value(answer, "e_cycle_without_cable") == pytest.approx(alone, rel=0.02, abs=0)
    assert "cable" in answer["warnings"][-1]
    assert "--c-min" in analyze("load", columns, *options)["warnings"][-1]


@pytest.mark.parametrize("rate", [300, 600, 1500, 5000])
@pytest.mark.parametrize("in_coulombs", [False, True])
def test_i_sc_of_a_bouncing_plate_holds_its_bandwidth(rate, in_coulombs):
    """An 8 % bounce at 150 Hz, through a meter that averages over each of its samples."""
    t = np.arange(600_000) / 300_000
    since = t % 0.1
    gap = np.maximum(-np.sin(2 * np.pi * 10 * t), 0) ** 2
    gap += 0.08 * np.abs(np.sin(np.pi * 150 * since)) * np.exp(-since / 0.01)
    charge = 2e-8 * 6 * gap / (1 + 5 * gap)
    current = np.gradient(charge, t)
    read = (charge if in_coulombs else current).reshape(-1, 300_000 // rate).mean(axis=1)
    trace = recorded(read, 1 / rate, unit="C" if in_coulombs else "A", noise=1e-4 * read.max())
    result = (short_circuit_from_charge if in_coulombs else short_circuit)(trace)
    true = np.abs(current).max()
    assert result.bandwidth.value < rate / 2
    assert abs(result.i_sc.sigmas_from(true)) < 3 or "reads low" in " ".join(result.warnings)
    assert "bandwidth" in result.i_sc.errors


def test_a_tail_that_lies_under_the_noise_is_counted():
    """It adds 9 % to a half sine, though no sample of it stands clear."""
    t = np.arange(-3600, 11_000) * 60e-9
    volts = np.sin(np.pi * np.clip(t / 10e-6, 0, 1))
    volts += (t > 10e-6) * 0.09 * (2 / np.pi) * (10 / 120) * np.exp(-np.abs(t - 10e-6) / 120e-6)
    noisy = (volts + np.random.default_rng(seed).normal(0, 0.022, len(t)) for seed in range(12))
    areas = [pulse(Trace("CH1", "V", v, 60e-9, t0=t[0]), label="").area.value for v in noisy]
    assert np.mean(areas) == pytest.approx(volts.sum() * 60e-9, rel=0.02, abs=0)
