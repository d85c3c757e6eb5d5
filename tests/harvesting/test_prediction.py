from dataclasses import replace

import numpy as np
import pytest

from helpers.stepped_runs import BENCH, COIL, TRUTH, measurements
from tenglab.bench.bench_file import parse_bench
from tenglab.circuits import Circuit
from tenglab.errors import InputError
from tenglab.harvesting.prediction import predict, predict_load
from tenglab.quantity import Quantity
from tenglab.sim_instruments.physics.harvester import Harvester
from tenglab.sim_instruments.physics.settled import motor_gaps, settle
from tenglab.trace import TIME, Curve

PARTS = parse_bench(BENCH).circuits
GAPS = motor_gaps(TRUTH, acceleration=3.0)


def predicted(circuit, battery, **options):
    return predict(circuit, battery, *measurements(**options), PARTS[circuit], 10.0)


def measured_cycle(seed=1, noise=0.1e-12):
    capacitance = 1 / Harvester(TRUTH, COIL).elastance(GAPS[:-1])
    capacitance += np.random.default_rng(seed).normal(0, noise, len(capacitance))
    return Curve("C_T", np.arange(len(capacitance)) / len(capacitance), capacitance, TIME, TIME)


def test_the_default_parts_give_what_ngspice_gave():
    assert predicted(Circuit.P_SSHI, 26).energy.value * 1e6 == pytest.approx(0.906, abs=1e-3)
    series = predicted(Circuit.S_SSHI, 26)
    figures = series.energy.value * 1e6, series.total_energy.value * 1e6, series.peak_voltage.value
    assert figures == pytest.approx((4.84, 5.18, 516), rel=3e-3)
    assert predicted(Circuit.S_SSHI, 2).peak_voltage.value == pytest.approx(927, rel=3e-3)


@pytest.mark.parametrize("circuit", Circuit)
def test_the_measured_motion_gives_the_simulated_benchs_energy(circuit):
    stepped = settle(TRUTH, circuit, 30, GAPS, coil=COIL, tolerance=1e-7).energy
    energy = predicted(circuit, 30, cycle=measured_cycle()).energy
    assert energy.value == pytest.approx(stepped, rel=1e-3, abs=0)
    assert energy.unit == "J"


def test_errors_keep_their_causes_and_their_size():
    energy = predicted(Circuit.S_SSHI, 26, relative_u=0.002).energy
    moved = predicted(Circuit.S_SSHI, 26, truth=replace(TRUTH, v_oc=TRUTH.v_oc * 1.002)).energy
    assert energy.errors["V_oc"] == pytest.approx(moved.value - energy.value, rel=1e-3, abs=0)
    assert energy.errors["S-SSHI leak resistance tolerance"] > 0
    assert energy.errors["S-SSHI switch resistance tolerance"] < 0


@pytest.mark.parametrize("circuit", [Circuit.FWR, Circuit.S_SSHI])
def test_beyond_the_end_of_charging_is_exactly_nothing(circuit):
    beyond = predicted(circuit, Quantity.measured(56, 0.1, "V", "source"), relative_u=0.01)
    assert beyond.energy == beyond.total_energy == Quantity(0.0, "J")
    assert 50 < beyond.peak_voltage.value < 57.5


def test_fwr_needs_no_inductor_and_the_others_do():
    capacitance, voc, _ = measurements()
    fwr = predict(Circuit.FWR, 26, capacitance, voc, None, PARTS[Circuit.FWR], 10)
    assert (fwr.alpha_1, fwr.leak_1, fwr.settling_ratio) == (None, None, 0)
    with pytest.raises(InputError, match="inductor"):
        predict(Circuit.P_SSHI, 26, capacitance, voc, None, PARTS[Circuit.P_SSHI], 10)


def test_a_teng_of_constant_capacitance_keeps_its_uncertainty():
    energy = predicted(Circuit.FWR, 26, truth=replace(TRUTH, c_max=TRUTH.c_min), relative_u=0.01)
    assert energy.energy.value == pytest.approx(52 * 97.28e-12 * (188.77 - 52.96), rel=1e-6, abs=0)
    assert 0.01 < energy.energy.relative_u < 0.03


@pytest.mark.parametrize("ohms", [1e6, 1e8, 1e9])
def test_the_load_is_predicted_for_the_measured_motion(ohms):
    gaps = np.interp(np.linspace(0, 400, 4001), np.arange(401), GAPS)
    harvester, dt = Harvester(TRUTH, COIL), 0.1 / 4000
    for _ in range(15):
        charges = harvester.into_resistor(gaps, dt, ohms)
    stepped = ohms * np.sum(np.diff(charges) ** 2) / dt
    capacitance, voc, _ = measurements(relative_u=0.001, cycle=measured_cycle())
    energy = predict_load(Quantity(ohms, "Ω"), capacitance, voc, 10)
    assert energy.value == pytest.approx(stepped, rel=3e-3, abs=0)
    assert energy.errors["V_oc"] == pytest.approx(0.002 * energy.value, rel=1e-3, abs=0)


def test_noise_on_the_motion_is_in_the_loads_uncertainty():
    def energy(**options):
        capacitance, voc, _ = measurements(cycle=measured_cycle(**options))
        return predict_load(Quantity(1e6, "Ω"), capacitance, voc, 10)

    true = energy(noise=0.0).value
    sigmas = [energy(seed=seed, noise=1e-12).sigmas_from(true) for seed in range(8)]
    assert 0.5 < np.sqrt(np.mean(np.square(sigmas))) < 2
