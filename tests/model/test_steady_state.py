import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from helpers.stepping import step_to_steady_state
from tenglab.circuits import Circuit
from tenglab.errors import MeasurementError
from tenglab.model import ClosedForm, Losses, MotionShape, Teng, load_energy, steady_state
from tenglab.paper import TENG

PRESSED = MotionShape.sinusoid(press=0.04)
ALPHAS = 0.85, 0.9


def settled(circuit, teng, battery, leak):
    return steady_state(
        circuit,
        teng,
        battery,
        motion=PRESSED,
        frequency=10,
        diode_drop=0.3,
        alpha_1=ALPHAS[0],
        alpha_2=ALPHAS[1],
        leak_conductance=1 / leak,
    )


def end_of_charging(circuit, teng, leak):
    low, high = 0.0, 1e4
    for _ in range(26):
        middle = (low + high) / 2
        low, high = (middle, high) if settled(circuit, teng, middle, leak).charge else (low, middle)
    return low


@settings(max_examples=9)
@given(
    st.sampled_from(Circuit),
    st.floats(50, 400),
    st.floats(40e-12, 300e-12),
    st.floats(1.3, 7),
    st.sampled_from([1e9, 3e9, math.inf]),
    st.sampled_from([0.03, 0.5, 0.9, 0.98, 1.02, 1.5]),
)
@example(Circuit.FWR, 50, 100e-12, 2, 1e9, 0.9)  # the bridge stops where the plates touch
@example(Circuit.S_SSHI, 200, 100e-12, 2.5, math.inf, 1.02)
@example(Circuit.P_SSHI, 200, 40e-12, 4, 1e9, 1.5)  # the peak falls inside a half cycle
def test_the_solution_is_what_plain_stepping_reaches(circuit, v_oc, c_min, beta, leak, share):
    teng = Teng(v_oc, c_min, beta * c_min)
    battery = share * end_of_charging(circuit, teng, leak)
    gaps = PRESSED.gap.tolist()
    charge, peak = step_to_steady_state(circuit, teng, gaps, battery + 0.6, ALPHAS, leak)
    state = settled(circuit, teng, battery, leak)
    assert state.charge == pytest.approx(charge, rel=1e-3, abs=1e-8 * v_oc * c_min)
    assert state.peak_voltage == pytest.approx(peak, rel=1e-3)
    assert (state.charge == state.total_charge == 0) == (share > 1)


@pytest.mark.parametrize(("circuit", "battery"), [("p-sshi", 26), ("p-sshi", 200), ("s-sshi", 26)])
def test_its_leaks_put_into_the_closed_form_give_its_total(circuit, battery):
    state = settled(circuit, TENG, battery, 2e9)
    form = ClosedForm(circuit, TENG, Losses(0.3, *ALPHAS, state.leak_1, state.leak_2))
    assert form.energy(battery) == pytest.approx(battery * state.total_charge, rel=2e-3, abs=0)


@pytest.mark.parametrize(("leak", "share", "survivor"), [(3e8, 0.9, 0), (1e9, 0.99, 1)])
def test_one_pulse_can_outlive_the_other(leak, share, survivor):
    teng = Teng(200, 40e-12, 280e-12)
    end = end_of_charging(Circuit.S_SSHI, teng, leak)
    state, idle = (settled(Circuit.S_SSHI, teng, k * end, leak) for k in (share, 2))
    assert state.settling_ratio / idle.settling_ratio == pytest.approx(ALPHAS[survivor])
    gaps = PRESSED.gap.tolist()
    charge, _ = step_to_steady_state(Circuit.S_SSHI, teng, gaps, share * end + 0.6, ALPHAS, leak)
    assert state.charge == pytest.approx(charge, rel=1e-3, abs=0)


def test_settling_ratios():
    ratios = [settled(circuit, TENG, 26, math.inf).settling_ratio for circuit in Circuit]
    assert ratios == pytest.approx([0, 0, 0.85 * 0.9])
    assert settled(Circuit.P_SSHI, TENG, 600, math.inf).settling_ratio < 0.85 * 0.9 + 1e-9
    mean_elastance = np.mean(1 / TENG.capacitance(PRESSED.gap))
    leaky = settled(Circuit.S_SSHI, TENG, 26, 2e9).settling_ratio
    assert leaky == pytest.approx(0.85 * 0.9 * math.exp(-0.1 * mean_elastance / 2e9), rel=1e-4)


@pytest.mark.parametrize("resistance", [1e5, 1e7, 1e8, 1e10])
def test_load_energy_is_that_of_an_ode_solver(resistance):
    def slopes(t, state):  # in nC and nJ
        gap = (1 - math.cos(20 * math.pi * t)) / 2
        volts = TENG.terminal_voltage(gap, state[0] * 1e-9)
        return [1e9 * volts / resistance, 1e9 * volts**2 / resistance]

    def cycle(charge):
        return solve_ivp(slopes, (0, 0.1), [charge, 0], "LSODA", rtol=1e-8, atol=1e-10).y[:, -1]

    from_0, from_1 = cycle(0)[0], cycle(1)[0]
    expected = cycle(from_0 / (1 - from_1 + from_0))[1]
    energy = load_energy(TENG, resistance, motion=MotionShape.sinusoid(), frequency=10)
    assert energy * 1e9 == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize("samples", [128, 2048])
@pytest.mark.parametrize("press", [0, 0.04, 0.3])
def test_noise_on_the_capacitance_does_not_pass_for_current(press, samples):
    true = MotionShape.sinusoid(press)
    cycle = TENG.capacitance(true.gap[: -1 : 8192 // samples])
    noisy = cycle + np.random.default_rng(samples).normal(0, 0.3e-12, samples)
    found = MotionShape.from_capacitance(np.arange(samples) / samples, noisy)
    assert np.abs(found.gap - true.gap).max() < 0.01
    energies = [load_energy(TENG, 1e5, motion=m, frequency=10) * 1e9 for m in (found, true)]
    assert energies[0] == pytest.approx(energies[1], rel=5e-3)


def test_a_flat_capacitance_gives_a_sinusoid_and_a_short_one_is_refused():
    flat = MotionShape.from_capacitance(np.arange(64) / 64, np.full(64, 1e-10))
    assert flat.gap == pytest.approx(MotionShape.sinusoid().gap)
    with pytest.raises(MeasurementError, match="too few"):
        MotionShape.from_capacitance(np.arange(4) / 4, np.full(4, 1e-10))
