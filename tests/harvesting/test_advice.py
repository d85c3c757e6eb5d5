from dataclasses import replace

import numpy as np
import pytest

from helpers.stepped_runs import BENCH, COIL, PARTS, TRUTH, measurements
from tenglab.bench.bench_file import parse_bench
from tenglab.circuits import Circuit
from tenglab.harvesting.advice import advise
from tenglab.harvesting.prediction import Harvester
from tenglab.sim_instruments.physics.settled import settle

FWR, P_SSHI, S_SSHI = Circuit


def harvesters(truth=TRUTH):
    results, bench = measurements(truth, relative_u=0.002), parse_bench(BENCH)
    return {c: Harvester.from_measurements(c, *results, bench.circuit(c), 10.0) for c in Circuit}


def stepped_power(circuit, battery, coil=COIL):
    energy = settle(TRUTH, circuit, battery, coil=coil, tolerance=1e-7).energy
    return 10 * energy - PARTS[circuit].control_power


@pytest.fixture(scope="module")
def advice():
    return advise(harvesters(), 15.0, switch_rating=600.0)


def test_the_best_circuit_is_the_one_that_the_simulated_bench_favours(advice):
    assert advice.best_circuit == max(Circuit, key=lambda circuit: stepped_power(circuit, 15))
    for circuit in advice.circuits:
        expected = stepped_power(Circuit(circuit.circuit), 15)
        assert circuit.net_power.value == pytest.approx(expected, rel=2e-3)


def test_best_batteries_and_limits(advice):
    for advised in advice.circuits:
        circuit, best, end = Circuit(advised.circuit), advised.battery_opt, advised.battery_max
        below, at, above = (stepped_power(circuit, best.value * k) for k in (0.97, 1, 1.03))
        assert below < at > above
        assert settle(TRUTH, circuit, 0.995 * end.value, coil=COIL).energy > 0
        assert settle(TRUTH, circuit, 1.005 * end.value, coil=COIL, tolerance=1e-9).energy < 1e-13


def test_limits_carry_the_errors_of_their_formulas(advice):
    capacitance, voc, _ = measurements(relative_u=0.002)
    end = voc.v_oc / (1 + capacitance.beta) - 2 * parse_bench(BENCH).circuit(FWR).diode_drop
    assert advice.circuits[0].battery_max.errors == pytest.approx(end.errors, rel=0.01)
    assert advice.circuits[0].battery_opt.errors == pytest.approx((end / 2).errors, rel=0.01)


def test_circuits_trade_places_at_the_crossovers(advice):
    pairs = [(crossing.below, crossing.above) for crossing in advice.crossovers]
    assert pairs == [(FWR, S_SSHI), (FWR, P_SSHI), (S_SSHI, P_SSHI), (S_SSHI, FWR)]
    for crossing in advice.crossovers:
        for winner, loser, side in ((*pairs[0], 0.99), (*pairs.pop(0)[::-1], 1.01)):
            battery = crossing.battery.value * side
            assert stepped_power(winner, battery) > stepped_power(loser, battery)


def test_break_even_and_a_better_inductor(advice):
    series = advice.circuits[2]
    assert stepped_power(S_SSHI, series.battery_break_even.value) == pytest.approx(0, abs=1e-8)
    better = stepped_power(S_SSHI, 15, replace(COIL, resistance=COIL.resistance / 2))
    assert series.net_power_2q.value == pytest.approx(better, rel=2e-3)


def test_switches_must_stand_the_peak_of_a_flat_battery(advice):
    flat = settle(TRUTH, S_SSHI, 0.0, coil=COIL).peak_voltage
    assert advice.circuits[2].worst_voltage.value == pytest.approx(flat, rel=0.01)
    assert any("S-SSHI reaches" in warning and "600 V" in warning for warning in advice.warnings)


def test_the_gain_curves_rise_and_p_sshi_leads(advice):
    assert np.all(np.diff(advice.gain_s_sshi.y) > 0)
    assert np.all(advice.gain_p_sshi.y > advice.gain_s_sshi.y)
    assert advice.battery_s_sshi.y == pytest.approx(0.5 / (1 + 239.8 / 97.28))


def test_a_teng_too_weak_for_any_circuit():
    result = advise(harvesters(replace(TRUTH, v_oc=0.05)), 3.3)
    assert (result.best_circuit, result.crossovers) == (None, ())
    assert all(circuit.battery_opt is None for circuit in result.circuits)
