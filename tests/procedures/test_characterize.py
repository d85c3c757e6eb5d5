"""The whole chain must recover TENGs that it was not told about."""

import json
from functools import partial

import pytest
from accuracy import figures, one_bench

from helpers.benches import attempt, hazards, paper_device, served, start, wait_for
from helpers.planted import against_truth, assert_recovered, random_truth, true_energy
from tenglab.procedures import capacitance, characterize, energy, open_circuit_voltage
from tenglab.roles import Role
from tenglab.sim_instruments.bench import SimulatedBench
from tenglab.sim_instruments.by_hand.person import SimulatedPerson
from tenglab.sim_instruments.physics.truth import Truth


def test_a_second_process_recovers_a_served_teng(tmp_path, cli):
    bench, out = tmp_path / "bench.toml", tmp_path / "run.h5"
    teng = ["--voc", "75", "--c-min", "210pF", "--c-max", "1.3nF", "--diode-drop", "0.3"]
    server = start("sim", "serve", "--write", bench, "--seed", 4, *teng)
    try:
        wait_for(bench.exists)
        done = cli("run", "characterize", "--bench", bench, "--out", out, "--battery", "2,7")
    finally:
        server.terminate()
        server.communicate(timeout=30)
    assert done.status == 0, done.err
    assert "SIMULATED" in done.out
    summary = cli("show", out, "--json").json
    assert (summary["status"], summary["warnings"], len(summary["points"])) == ("complete", [], 6)
    assert_recovered(
        summary, Truth(75, 210e-12, 1.3e-9).scattered(4, losses=True).with_diode_drop(0.3)
    )


@pytest.mark.slow
def test_small_accuracy_study():
    benches = [one_bench(seed, every=10) for seed in range(1000, 1004)]
    assert all(bench["complete"] for bench in benches)
    table = figures(benches)
    for name, row in table.items():
        assert row["within_bound"] >= 0.9, name
    rows = [row for bench in benches for row in bench["rows"] if "predicted" not in row[0]]
    pulls = [(value - true) / u for _, value, u, true in rows]
    assert sum(abs(pull) <= 2 for pull in pulls) >= 0.9 * len(pulls)
    assert (sum(pull**2 for pull in pulls) / len(pulls)) ** 0.5 >= 0.6


@pytest.mark.parametrize(
    ("seed", "use"),
    [
        (11, ["rigol-ds1000z", "gwinstek-lcr6000", "rigol-dg1000z", "keithley-2450"]),
        (12, ["rigol-dho", "pololu-tic", "keithley-6517", "hp-4284a"]),
        (13, ["tektronix", "bk-894"]),
        (14, ["siglent-sds"]),
        (15, ["keysight-wavegen"]),
    ],
)
@pytest.mark.slow
def test_every_driver_gives_the_same_answer(seed, use, tmp_path):
    truth = random_truth(seed)
    battery = round(0.5 * truth.v_oc / (1 + truth.c_max / truth.c_min), 1)
    with SimulatedBench(truth, seed=seed, use=use) as sim, served(sim, tmp_path) as bench:
        options = ["--bench", bench, "--out", tmp_path / "run.h5", "--battery", battery, "--json"]
        out, err = start("run", "characterize", *options).communicate(timeout=200)
        assert hazards(sim) == []
    summary = json.loads(out)
    assert summary.get("status") == "complete", err
    # The weakest of these TENGs does lose much to its 1N4007s.
    assert all("between the pulses" in warning for warning in summary["warnings"])
    assert_recovered(summary, truth)


def test_scope_only_bench_lies_within_its_stated_uncertainty():
    by_hand = [f"manual:{role}" for role in Role if role is not Role.SCOPE]
    with SimulatedBench(seed=2, use=by_hand) as sim:
        person = SimulatedPerson(sim.rig)
        summary = attempt(sim, lambda run: characterize(run, batteries=[10, 26]), operator=person)
        assert hazards(sim) == []
    assert summary["status"] == "complete", summary["warnings"]
    for name, value, u, true in against_truth(summary, sim.rig.truth):
        assert abs(value - true) < 2.5 * u, name
        assert u < 0.03 * true, name
    assert "6 points agree" in repr(summary["returned"])
    assert summary["returned"].plot().axes[0].get_xlabel() == "Battery (V)"
    l_2 = summary["results"]["l_2"]
    assert abs(l_2["value"] - 87.09e-3) < 2.5 * l_2["u"]
    wirings = [prompt for prompt in person.prompts if prompt.action == "wire"]
    assert all(prompt.diagram for prompt in wirings)
    assert any("100 kΩ" in prompt.text for prompt in wirings)


def test_a_battery_set_by_hand_widens_the_uncertainty_where_the_curve_is_steep():
    truth = random_truth(12)  # V_sat is 9.5 V, and this seed's battery is 0.5 % off
    with SimulatedBench(truth, seed=12, use=["manual:battery"]) as sim:
        job = partial(characterize, circuits=["fwr", "s-sshi"], batteries=[7.7])
        summary = attempt(sim, job, operator=SimulatedPerson(sim.rig))
    assert len(summary["points"]) == 2
    for name, value, u, true in against_truth(summary, truth):
        assert abs(value - true) < 2.5 * u, name


def test_the_papers_inductor_table_comes_out():
    _, _, coil = paper_device()
    paper = {"f_1": 36_131, "l_1": 80.91e-3, "f_2": 54_678, "l_2": 87.09e-3}
    for name, value in {**paper, "alpha_1": 0.97500, "alpha_2": 0.97945}.items():
        assert coil.quantities[name].value == pytest.approx(value, rel=0.003), name
    assert abs(coil.r_1.sigmas_from(296.0)) < 2
    assert abs(coil.r_2.sigmas_from(395.6)) < 2
    assert coil.t_on_1.value == pytest.approx(0.5 / 36_131, rel=0.003)


def test_a_battery_too_high_is_drained_by_the_diodes(simulated_run):
    fwr, s_sshi = energy(simulated_run, *paper_device(), circuits=["fwr", "s-sshi"], batteries=[80])
    true = true_energy(Truth().scattered(0, losses=True), "fwr", 80)
    assert true < 0
    assert abs(fwr.measured.sigmas_from(true)) < 3 < -fwr.measured.sigmas_from(0)
    assert (s_sshi.measured.value, s_sshi.predicted.value) == (0, 0)  # it counts only pulses
    assert fwr.agrees and s_sshi.agrees


def test_p_sshi_builds_up_to_a_battery_above_v_oc():
    with SimulatedBench(Truth(v_oc=50.0)) as sim:
        summary = attempt(sim, lambda run: characterize(run, circuits=["p-sshi"], batteries=[180]))
    assert summary["warnings"] == []
    assert_recovered(summary, sim.rig.truth, energies=0.01)


@pytest.mark.slow
def test_scatter_between_cycles_is_averaged_and_reaches_the_uncertainty():
    with SimulatedBench(Truth(cycle_scatter=0.02)) as sim:
        summary = attempt(sim, lambda run: energy(run, *paper_device(), batteries=[10, 26]))
    assert (summary["status"], summary["warnings"]) == ("complete", [])
    rows = against_truth(summary, sim.rig.truth)[3:]
    assert all(abs(value - true) < 3 * u and 0.001 < u / true < 0.02 for _, value, u, true in rows)


def test_skipped_calibrations_widen_the_uncertainty():
    skip = '[calibration]\nskip = ["channels", "fixture", "contact", "zero", "shunt", "droop"]\n'
    with SimulatedBench(seed=3) as sim:
        summary = attempt(
            sim,
            lambda run: characterize(run, circuits=["fwr"], batteries=[20]),
            sim.bench_text + skip,
        )
    for name, value, u, true in against_truth(summary, sim.rig.truth):
        assert 0.004 * true < u < 0.03 * true, name
        assert abs(value - true) < 2.5 * u, name


def test_the_charge_stops_short_of_the_electrometers_limit():
    with SimulatedBench(Truth(v_oc=1000.0)) as sim:

        def measure_and_linger(run):
            result = open_circuit_voltage(run, paper_device()[0])
            with sim.rig.lock:
                sim.rig.advance(10)
            assert sim.rig.harvester.capacitor_voltage < 200
            return result

        summary = attempt(sim, measure_and_linger)
    assert 150 < summary["returned"].curve.y.max() < 200
    assert_recovered(summary, sim.rig.truth, parameters=0.01)


def test_the_same_seed_gives_the_same_run():
    with SimulatedBench() as sim:
        assert attempt(sim, capacitance)["returned"].quantities == paper_device()[0].quantities
