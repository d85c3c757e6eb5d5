from dataclasses import replace

import numpy as np
import pytest

from helpers.planted_pulses import SHAPES, bell, bridge_charging, recorded, steady
from helpers.planted_records import with_gap
from tenglab.analysis import capacitor_charging
from tenglab.errors import MeasurementError

GAPS = {
    "smooth": lambda phase: (1 - np.cos(2 * np.pi * phase)) / 2,
    "tap": lambda phase: bell(phase - 0.5, 0.03),
    "hold": SHAPES["plateau"],
}
Q_SC = 189 * 97e-12


@pytest.mark.parametrize("motion", GAPS)
@pytest.mark.parametrize("sign", [1, -1])
def test_two_steps_of_the_bridge_make_one_cycle(motion, sign):
    volts, dt = bridge_charging(1e-6, GAPS[motion], 30)
    result = capacitor_charging(recorded(sign * volts, dt, noise=2e-5), 1e-6)
    stored = 1e-6 * volts[-1] ** 2 / 2
    assert result.frequency.value == pytest.approx(5, rel=0.005)
    assert result.q_first.value == pytest.approx(2 * Q_SC, rel=0.01)
    assert result.e_cycle.value == pytest.approx(stored / 30, rel=0.04)
    assert result.e_stored.value == pytest.approx(stored, rel=0.04)


@pytest.mark.parametrize("frequency", [None, 5])
def test_a_curve_whose_steps_are_lost_in_eight_bits(frequency):
    volts, dt = bridge_charging(22e-9, GAPS["smooth"], 60)
    result = capacitor_charging(recorded(volts, dt, noise=0.2, bits=8), 22e-9, frequency=frequency)
    assert result.p_mean.value == pytest.approx(22e-9 * volts[-1] ** 2 / 2 / 12, rel=0.02)
    # A bridge delivers the most, f Q²/(C_min + C_max) / 2, at half its saturation voltage.
    assert result.p_best.value == pytest.approx(5 * Q_SC**2 / 337e-12 / 2, rel=0.04)
    assert result.v_best.agrees_with(Q_SC / 337e-12 / 2)
    assert (result.q_cycle is None) == (frequency is None) == bool(result.warnings)


def filling(seed, samples_per_cycle):
    """45 cycles of a random stroke and β, over up to four time constants."""
    random = np.random.default_rng(seed)
    c_max, dwell, start = random.uniform(1.3, 7) * 97e-12, random.uniform(0, 0.5), random.uniform()
    capacitor = 2 * np.exp(random.uniform(2.5, 6)) * (97e-12 + c_max)

    def gap(phase):
        return np.clip((1 + 2 * dwell) * GAPS["smooth"](phase + start) - dwell, 0, 1)

    volts, dt = bridge_charging(capacitor, gap, 45, random.uniform(*samples_per_cycle), 0, c_max)
    return recorded(volts, dt, noise=1e-5 * volts[-1]), capacitor


@pytest.mark.parametrize(("samples_per_cycle", "least_found"), [((4, 40), 0), ((50, 400), 30)])
def test_shrinking_or_coarse_steps_give_the_right_rate_or_none(samples_per_cycle, least_found):
    found = 0
    for seed in range(30):
        trace, capacitor = filling(seed, samples_per_cycle)
        result = capacitor_charging(trace, capacitor)
        if result.frequency is None:
            assert "give --frequency" in result.warnings[0]
            continue
        found += 1
        assert result.frequency.value == pytest.approx(5, rel=0.01)
        assert 42 <= result.cycle_count <= 45
    assert found >= least_found


def test_the_clipped_part_is_left_out():
    trace = recorded(*bridge_charging(1e-6, GAPS["hold"], 30), noise=1e-4)
    result = capacitor_charging(replace(trace, codes=trace.codes.clip(max=0.5)), 1e-6)
    assert "clipped" in result.warnings[0]
    assert result.q_cycle.value == pytest.approx(2 * Q_SC, rel=0.01)


@pytest.mark.parametrize("values", [steady("sine", 2, 5)[0], np.zeros(500), np.arange(5.0)])
def test_what_is_no_charging_curve_is_refused(values):
    with pytest.raises(MeasurementError, match="not one rising curve"):
        capacitor_charging(recorded(values, 1e-3, noise=0.01), 1e-6)


def halted(volts, at):
    return np.r_[volts[:at], np.full(len(volts), volts[at]), volts[at:]]


@pytest.mark.parametrize("noise", [1e-4, 0.02])
@pytest.mark.parametrize("frequency", [None, 5])
@pytest.mark.parametrize("pause", ["of the motion", "of both motion and log", "of the log"])
def test_a_pause_in_mid_charge_leaves_the_power_as_it_is(pause, frequency, noise):
    volts, dt = bridge_charging(1e-6, GAPS["hold"], 30)
    at, trace = len(volts) * 2 // 5, recorded(volts, dt, noise=noise)
    logged = np.r_[:at, at + len(volts) // 5 : len(volts)]
    paused = {
        "of the motion": recorded(halted(volts, at), dt, noise=noise),
        "of both motion and log": with_gap(trace, at, 600),
        "of the log": replace(trace, codes=trace.codes[logged], stamps=trace.times[logged]),
    }[pause]
    result = capacitor_charging(paused, 1e-6, frequency=frequency)
    assert result.p_mean.value == pytest.approx(1e-6 * volts[-1] ** 2 / 2 / 6, rel=0.04)
    assert result.warnings
