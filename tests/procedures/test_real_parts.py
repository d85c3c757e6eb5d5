"""A run is told nothing of what is planted. It must find it, and blame nothing else."""

import re
from functools import partial

import pytest

from helpers.benches import attempt, hazards, paper_device
from helpers.planted import assert_recovered, moving_at, true_energy
from tenglab.errors import InputError
from tenglab.procedures import capacitance, energy, inductor, load, open_circuit_voltage
from tenglab.sim_instruments.bench import SimulatedBench
from tenglab.sim_instruments.physics.plate import Move

SLOW = pytest.mark.slow
OTHER_CAUSES = re.compile("drift|lost steps|10 MΩ|stalled|do not touch|gains")


def on_bench(procedure, *plants, frequency=10.0, **teng):
    with SimulatedBench.with_teng(plants=plants, **teng) as sim:
        summary = attempt(sim, procedure, moving_at(sim.bench_text, frequency))
        assert hazards(sim) == []
    return summary, sim.rig.truth


def both(run):
    return open_circuit_voltage(run, capacitance(run))


def assert_right(summary, truth):
    assert summary["status"] == "complete", summary["warnings"]
    assert not OTHER_CAUSES.search(" ".join(summary["warnings"]))
    assert_recovered(summary, truth, parameters=0.01)


@SLOW
@pytest.mark.parametrize(
    ("plant", "frequency", "result", "true", "within"),
    [
        ("reverse_current=2.5nA", 1.0, "reverse_current", 2.5e-9, 0.1),
        ("diode_capacitance=12pF", 10.0, "diode_capacitance", 12e-12, 0.2),
        ("surface_leak=1G", 1.0, "surface_leak", 1e9, 0.1),
        ("scatter=0.03", 10.0, "cycle_scatter", 0.03, 0.4),
    ],
)
def test_v_oc_is_right_and_the_effect_is_reported(plant, frequency, result, true, within):
    summary, truth = on_bench(both, plant, frequency=frequency)
    assert_right(summary, truth)
    assert getattr(summary["returned"], result).value == pytest.approx(true, rel=within, abs=0)
    assert ("leak" in " ".join(summary["warnings"])) == (result == "surface_leak")


@pytest.mark.parametrize("ohms", [500, 2e3, 20e3])
def test_an_electrodes_resistance_is_reported(ohms):
    summary, truth = on_bench(capacitance, f"series_resistance={ohms}", "loss_tangent=0")
    assert_right(summary, truth)
    found = summary["returned"].series_resistance
    assert found.value == pytest.approx(ohms, abs=0.03 * ohms + 100)


@pytest.mark.parametrize("farads", [5e-12, 30e-12])
def test_the_windings_capacitance_is_reported(farads):
    procedure = partial(inductor, capacitance=paper_device()[0])
    summary, _ = on_bench(procedure, f"winding_capacitance={farads}")
    assert summary["returned"].winding_capacitance.value == pytest.approx(farads, rel=0.02, abs=0)


@SLOW
def test_a_drained_battery_is_a_negative_energy():
    def sweep(run):
        c = capacitance(run)
        return energy(run, c, open_circuit_voltage(run, c), circuits=["fwr"], batteries=[14])

    teng = {"v_oc": 100, "c_min": 15e-12, "c_max": 60e-12}
    summary, truth = on_bench(sweep, "reverse_current=2.5nA", frequency=2.0, **teng)
    (point,), true = summary["returned"], true_energy(truth, "fwr", 14, 2.0)
    assert true < 0
    assert point.measured.value == pytest.approx(true, rel=0.1, abs=0)


def test_capacitances_of_another_sample_draw_a_warning(cli, tmp_path):
    typed = ["--c-min", "200p", "--c-max", "800p"]
    done = cli("run", "voc", "--bench", "sim", "--out", tmp_path / "run.h5", *typed, "--json")
    assert "another sample" in " ".join(done.json["warnings"])


def test_a_large_capacitance_across_the_teng_is_named():
    c_min, c_max = (3e-9 + farads for farads in (97.28e-12, 239.8e-12))
    summary, truth = on_bench(
        capacitance, c_min=c_min, c_max=c_max, v_oc=188.77 * 97.28e-12 / c_min
    )
    if summary["status"] == "complete":
        assert_right(summary, truth)
    else:
        assert "capacitance across the TENG" in summary["warnings"][-1]


def test_a_faint_teng_keeps_its_load_sweep():
    summary, _ = on_bench(load, v_oc=5.0)
    assert summary["status"] == "complete", summary["warnings"]


@pytest.mark.parametrize("stroke", [1.2e-3, 20e-3])
@pytest.mark.parametrize("fringing", [*(pytest.param(k, marks=SLOW) for k in (0, 3)), 20])
@pytest.mark.parametrize("height", [0.0, 0.02, pytest.param(0.9, marks=SLOW)])
def test_the_plate_never_goes_much_deeper_than_asked(stroke, fringing, height):
    """It starts parked, a little lifted, or at nine tenths of its stroke."""
    press = 40e-6
    with SimulatedBench(plants=[f"fringing={fringing}"]) as sim:
        text = moving_at(sim.bench_text, 1.0).replace("stroke = 0.0012", f"stroke = {stroke}")
        text = text.replace("[limits]", '[limits]\nstroke = "25 mm"')
        if height:
            lift = Move.trapezoid(height * stroke, 0.05, 2.0)
            sim.rig.plate.begin(lift, sim.rig.now)
            sim.rig.advance(lift.duration)
        summary = attempt(sim, capacitance, text)
    assert sim.rig.plate.deepest < press + 50e-6
    if fringing and height * stroke > 0.01:  # too far out in the field to feel the way down
        assert "far from the contact" in summary["warnings"][-1]
    else:
        assert summary["status"] == "complete", summary["warnings"]
        assert sim.rig.plate.deepest > press - 20e-6


@pytest.mark.parametrize(
    ("text", "remedy"),
    [("leak=1G", "surface_leak"), ("fringing", "NAME=VALUE"), ("bounce=3", "give a value from")],
)
def test_a_wrong_plant_is_refused_with_its_remedy(text, remedy):
    with pytest.raises(InputError, match=remedy):
        SimulatedBench(plants=[text])


def test_the_bench_file_is_told_neither_a_plant_nor_a_true_value():
    plain, planted = SimulatedBench(), SimulatedBench(plants=["switch_capacitance=60pF"])
    assert planted.bench_text == plain.bench_text
    assert planted.rig.truth.circuits["s-sshi"].switch_capacitance == 60e-12
    for parts in plain.rig.truth.circuits.values():
        for true in (parts.diode_drop, parts.shunt):
            assert f'"{true:g} ' not in plain.bench_text
