"""The half-wave rectifier on the simulated bench, held to the same tolerances as FWR."""

from functools import partial

import pytest

from helpers.benches import PAPER_TENG, attempt, hazards
from helpers.planted import against_truth, assert_recovered, random_truth
from tenglab.procedures import characterize
from tenglab.sim_instruments.bench import SimulatedBench
from tenglab.sim_instruments.physics.truth import Truth


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2, 3))])
def test_it_is_measured_and_predicted_within_the_bounds_of_docs_accuracy(seed):
    with SimulatedBench(random_truth(seed) if seed else None, seed=seed) as sim:
        summary = attempt(sim, partial(characterize, circuits=["half-wave"]))
        assert hazards(sim) == []
    assert (summary["status"], summary["warnings"], len(summary["points"])) == ("complete", [], 22)
    assert_recovered(summary, sim.rig.truth, parameters=0.01, energies=0.02)
    rows = against_truth(summary, sim.rig.truth, predictions=True)
    assert all(abs(value - true) < 3 * u for _, value, u, true in rows)


def test_with_ideal_parts_it_is_the_formula_and_the_sweep_passes_its_best(cli, tmp_path):
    options = ["--bench", "sim", "--plant", "parts=ideal", "--out", tmp_path / "run.h5", "--json"]
    points = cli("run", "energy", "--circuit", "half-wave", *PAPER_TENG, *options).json["points"]
    for point in points:
        volts = point["battery"]
        by_hand = volts * (Truth.c_min * (Truth.v_oc - volts - 0.24) - Truth.c_max * 0.24)
        assert point["measured"]["value"] == pytest.approx(by_hand, rel=0.01, abs=0)
    assert points[0]["battery"] < Truth.v_oc / 2 < points[-1]["battery"]
    assert cli("fit", tmp_path / "run.h5", "--json").json["circuits"][0]["agrees"]
    assert cli("report", tmp_path / "run.h5").status == 0
    assert "half-wave rectifier" in (tmp_path / "run.html").read_text("utf-8")


@pytest.mark.parametrize("circuit", ["shorted-fwr", "sece", "bennet"])
def test_the_other_added_circuits_are_refused_before_anything_moves(cli, tmp_path, circuit):
    outcome = cli(
        "run", "characterize", "--circuit", circuit, "--bench", "sim", "--out", tmp_path / "r.h5"
    )
    assert (outcome.status, "a run cannot measure" in outcome.err) == (2, True)
    assert not (tmp_path / "r.h5").exists()
