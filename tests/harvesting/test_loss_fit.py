from dataclasses import replace

import numpy as np
import pytest

from helpers.stepped_runs import BENCH, COIL, TRUTH, measurements, sweep, with_part
from tenglab.bench.bench_file import parse_bench
from tenglab.bench.config import CircuitParts
from tenglab.circuits import Circuit
from tenglab.errors import MeasurementError
from tenglab.harvesting.loss_fit import explain
from tenglab.harvesting.prediction import Harvester
from tenglab.sim_instruments.physics.settled import settle

FWR, P_SSHI, S_SSHI = Circuit


def harvester(circuit):
    parts = parse_bench(BENCH).circuit(circuit)
    return Harvester.from_measurements(circuit, *measurements(relative_u=3e-4), parts, 10.0)


def by_name(items):
    return {item.name: item for item in items}


@pytest.mark.parametrize("circuit", Circuit)
def test_a_sound_sweep_agrees_and_gives_two_combinations(circuit):
    result = explain(harvester(circuit), sweep(circuit, batteries=range(4, 70, 5)))
    assert result.agrees
    assert not result.warnings
    assert len(result.combinations) == 2
    assert all(abs(c.fitted.sigmas_from(c.expected)) < 3 for c in result.combinations)


@pytest.mark.parametrize(
    ("circuit", "part", "suspect", "planted"),
    [
        (FWR, {"diode_drop": 0.7}, "diode_drop", 0.7),
        (P_SSHI, {"leak_resistance": 1e9}, "leak_resistance", 1e9),
        (S_SSHI, {"leak_resistance": 6e9}, "leak_resistance", 6e9),
        (S_SSHI, {"switch_resistance": 900}, "series_resistance", 1000),
    ],
)
def test_a_wrong_part_is_found(circuit, part, suspect, planted):
    result = explain(harvester(circuit), sweep(circuit, with_part(circuit, **part)))
    found = by_name(result.suspects)[suspect]
    assert not result.agrees
    assert found.suffices
    assert abs(found.fitted.sigmas_from(planted)) < 3
    assert found.fitted.relative_u < 0.05


def test_what_a_sweep_cannot_tell_is_not_reported():
    assert by_name(explain(harvester(P_SSHI), sweep(P_SSHI)).suspects)["diode_drop"].fitted is None


def test_the_budget_closes_on_the_measured_energy_with_the_fitted_part():
    points = sweep(FWR, with_part(FWR, diode_drop=1.0))
    budget = explain(harvester(FWR), points, battery=25).budget
    assert (budget.battery, budget.resonator.value) == (24, 0)
    total = budget.measured + budget.diode + budget.leakage + budget.unexplained
    assert total.value == pytest.approx(budget.ideal.value, rel=1e-9, abs=0)

    budget = explain(
        harvester(S_SSHI), sweep(S_SSHI, with_part(S_SSHI, leak_resistance=1e9))
    ).budget
    ideal = with_part(S_SSHI, diode_drop=0, switch_resistance=0, shunt=0, leak_resistance=np.inf)
    stepped = settle(ideal, S_SSHI, budget.battery, coil=COIL).energy
    assert budget.ideal.value == pytest.approx(stepped, rel=5e-3, abs=0)
    assert budget.fitted == "leak_resistance"
    assert budget.leakage.value > budget.resonator.value > budget.diode.value > 0
    assert abs(budget.unexplained.value) < 0.01 * budget.measured.value


def test_error_bars_are_honest_although_the_points_share_a_gain_error():
    model = Harvester.from_measurements(FWR, *measurements(), CircuitParts(diode_drop=0.24), 10.0)
    true_gain = 1.0
    fits = [explain(model, sweep(FWR, seed=seed)).combinations[0].fitted for seed in range(16)]
    assert 0.6 < np.sqrt(np.mean([fit.sigmas_from(true_gain) ** 2 for fit in fits])) < 1.4


def test_p_sshi_above_its_transition_is_fitted_on_its_own():
    result = explain(harvester(P_SSHI), sweep(P_SSHI, batteries=[50, 200, 300, 400, 500]))
    assert (result.points, result.agrees) == (4, True)
    assert [c.name for c in result.combinations] == ["charge", "slope"]


def test_a_bent_sweep_is_flagged_and_a_short_one_refused():
    drifted = sweep(FWR, replace(TRUTH, v_oc=180), batteries=[20, 25])
    result = explain(harvester(FWR), sweep(FWR, batteries=[5, 10, 35, 40]) + drifted)
    assert "stray from one parabola" in result.warnings[0]
    assert result.combinations[0].fitted.u > 0.02
    with pytest.raises(MeasurementError, match="too few"):
        explain(harvester(FWR), sweep(FWR, batteries=[10, 20, 60, 70]))
