from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers.spice_bench import electrometer, sampled
from tenglab.analysis.voc import TooShortError, saturation
from tenglab.analysis.voc.droop import Droop
from tenglab.analysis.voc.real_bridge import NO_DROOP
from tenglab.errors import InputError, MeasurementError
from tenglab.quantity import Quantity
from tenglab.trace import Trace

V_OC, C_MIN, C_MAX, MOTION, CAPACITOR = 200.0, 100e-12, 300e-12, 10.0, 16e-9
V_SAT, TAU = 50.0, 2.0


def charge(seconds, *, capacitor=CAPACITOR, leak=1e14, drop=0.0, start=0.0, drift=0.0):
    """Times and volts, by stepping the charges on the TENG and the capacitor."""
    times = np.arange(0, seconds, 1 / (60 * MOTION))
    gaps = np.sin(np.pi * MOTION * times) ** 2
    kept = np.exp(-times[1] / (leak * capacitor))
    q, v, volts = 0.0, start, []
    for t, x in zip(times.tolist(), gaps.tolist(), strict=True):
        elastance = (1 - x) / C_MAX + x / C_MIN
        terminal = V_OC * (1 + drift * t) * x - q * elastance
        moved = max(abs(terminal) - v - 2 * drop, 0) / (elastance + 1 / capacitor)
        q += moved if terminal > 0 else -moved
        v = (v + moved / capacitor) * kept
        volts.append(v)
    return times, np.array(volts)


def recorded(seconds, first=0.0, **circuit):
    volts = sampled(*charge(seconds, **circuit), first, seconds, 0.005)
    return Trace("V", "V", volts + np.random.default_rng(0).normal(0, 0.01, len(volts)), 0.005)


def read(curve, seconds, seed=0):
    rng = np.random.default_rng(seed)
    stamps = np.cumsum(rng.normal(1 / rng.uniform(15, 19), 0.002, round(17 * seconds)))
    return electrometer(*curve, stamps, rng, 0.002)


def droop(leak, volts=40.0):
    times = np.arange(12) / 17
    noise = np.random.default_rng(0).normal(0, 0.002, len(times))
    return Trace("V", "V", volts * np.exp(-times / (leak * CAPACITOR)) + noise, 1 / 17)


def fit(curve, **parts):
    """These curves come from ideal diodes, so the caution about real ones is dropped."""
    result = saturation(curve, C_MIN, C_MAX, diode_capacitance=0.0, **parts)
    return replace(result, warnings=tuple(w for w in result.warnings if NO_DROOP not in w))


def assert_recovered(result, within=0.005):
    assert result.v_oc.value == pytest.approx(V_OC, rel=within)
    assert abs(result.v_oc.sigmas_from(V_OC)) < 4


@settings(max_examples=12)
@given(
    st.floats(6e-9, 40e-9),
    st.floats(3e8, 1e11),
    st.floats(0, 0.7),
    st.floats(1.5, 5),
    st.booleans(),
)
def test_recovers_v_oc_behind_a_meter(capacitor, meter, drop, taus, by_frequency):
    curve = recorded(taus * TAU * capacitor / CAPACITOR, capacitor=capacitor, leak=meter, drop=drop)
    known = {"frequency": MOTION} if by_frequency else {"capacitor": capacitor}
    result = fit(curve, meter_resistance=meter, diode_drop=drop, **known)
    assert_recovered(result)
    assert result.v_sat.value == pytest.approx(V_SAT - 2 * drop, rel=0.005)
    assert not result.warnings


@pytest.mark.parametrize("taus", [0.8, 2.0])
def test_a_slow_meter_gets_honest_error_bars(taus):
    curve = charge(2.5 * TAU)
    results = [
        fit(read(curve, taus * TAU, seed), frequency=MOTION, meter_resistance=1e14)
        for seed in range(15)
    ]
    assert 0.4 < np.sqrt(np.mean([r.v_oc.sigmas_from(V_OC) ** 2 for r in results])) < 1.4
    assert results[0].time_constant.value == pytest.approx(TAU, rel=0.03)


def test_a_few_readings_by_hand():
    times, volts = charge(35, capacitor=5 * CAPACITOR)
    stamps = np.arange(1, 10) * 3.7
    late = stamps + np.random.default_rng(0).normal(0, 0.1, len(stamps))
    curve = Trace("V", "V", np.interp(late, times, volts).round(1), 3.7, stamps=stamps)
    gain = Quantity.within(1.0, 0.005, "", "meter")
    result = fit(curve, frequency=MOTION, meter_resistance=1e14, meter_gain=gain)
    assert_recovered(result, within=0.01)
    assert result.v_oc.errors["meter"] == pytest.approx(V_OC * gain.u, rel=0.02)
    assert not result.warnings


def test_a_lead_in_a_precharge_and_negative_polarity_change_nothing():
    curve = recorded(4, first=-3, start=12.0).scaled(-1)
    result = fit(curve, capacitor=CAPACITOR, meter_resistance=1e14)
    assert_recovered(result)
    assert not result.warnings


@pytest.mark.parametrize("cause", ["motor stops", "input clips"])
def test_a_flat_end_is_left_out(cause):
    curve = recorded(7)
    volts, stop = curve.values, 700
    volts[stop:] = volts[stop] + np.random.default_rng(1).normal(0, 0.01 * ("motor" in cause), 700)
    result = fit(replace(curve, codes=volts), capacitor=CAPACITOR, meter_resistance=1e14)
    assert_recovered(result)
    assert cause in result.warnings[0]


def test_a_droop_stands_in_for_every_part():
    result = fit(read(charge(5.5, leak=1e9), 4.5), frequency=MOTION, droop=droop(1e9))
    assert_recovered(result)
    assert not result.warnings


def test_a_forgotten_probe_is_named_and_corrected():
    curve = recorded(1.5, leak=1e7)
    parts = {"capacitor": CAPACITOR, "meter_resistance": 2e14, "frequency": MOTION}
    for more in ({"droop": droop(1e7, 3.7)}, {}):
        result = fit(curve, **parts, **more)
        assert "10 MΩ" in result.warnings[0]
        assert abs(result.v_oc.sigmas_from(V_OC)) < 3
        assert result.v_oc.value == pytest.approx(V_OC, rel=0.15)
    with pytest.raises(MeasurementError, match="10 MΩ"):
        fit(curve, capacitor=CAPACITOR)


def test_heavy_loading_is_named_even_when_declared():
    result = fit(recorded(2, leak=3e7), capacitor=CAPACITOR, meter_resistance=3e7, frequency=MOTION)
    assert_recovered(result, within=0.02)
    assert "loads the capacitor" in result.warnings[0]


def test_wrong_parts_and_an_unknown_meter_are_named():
    curve = recorded(4)
    assert "time constant" in fit(curve, capacitor=0.8 * CAPACITOR, frequency=MOTION).warnings[0]
    assert "not corrected for the meter" in fit(curve).warnings[0]


@pytest.mark.parametrize("glitch", [0.0, 210.0, -30.0])
def test_lone_wrong_readings_are_left_out(glitch):
    curve = recorded(4)
    curve.codes[[300, 620]] = glitch
    result = fit(curve, capacitor=CAPACITOR, meter_resistance=1e14)
    assert_recovered(result, within=0.002)
    assert result.warnings == ("lone readings far off the curve were left out: 2",)


@pytest.mark.parametrize("wavering", [0.03, 0.1])
def test_an_unsteady_motor_is_no_leak_and_widens_the_uncertainty(wavering):
    times, volts = charge(5)
    sigmas = []
    for seed in range(12):
        random = np.random.default_rng(seed)
        ends = np.cumsum([0, *random.normal(0.1, 0.1 * wavering, 50)])
        steady_times = np.interp(np.arange(0, 3, 0.005), ends, 0.1 * np.arange(51))
        readings = np.interp(steady_times, times, volts) + random.normal(0, 0.01, 600)
        result = fit(Trace("V", "V", readings, 0.005), capacitor=CAPACITOR, meter_resistance=1e14)
        sigmas.append(result.v_oc.sigmas_from(V_OC))
    assert 0.6 < np.sqrt(np.mean(np.square(sigmas))) < 1.6


def test_a_drifting_surface_charge_is_named():
    result = fit(recorded(8, drift=0.004), capacitor=CAPACITOR, meter_resistance=1e14)
    assert "drifting" in result.warnings[0]
    assert result.v_oc.relative_u > 0.005


def test_a_curve_that_has_hardly_bent_asks_for_more():
    for seconds in (0.2, 0.6):
        with pytest.raises(TooShortError):
            fit(read(charge(1), seconds), frequency=MOTION)


@pytest.mark.parametrize("count", [10, 400])
@pytest.mark.parametrize("noise", [0.0, 0.002])
def test_no_charging_is_not_worth_waiting_for(count, noise):
    volts = 0.01 + np.random.default_rng(0).normal(0, noise, count)
    with pytest.raises(MeasurementError, match="open lead"):
        fit(Trace("V", "V", volts, 0.06))


def test_wrong_arguments():
    with pytest.raises(InputError, match="swapped"):
        saturation(recorded(4), C_MAX, C_MIN)
    with pytest.raises(InputError, match="capacitor or the frequency"):
        fit(recorded(4), meter_resistance=1e9)


def test_the_stored_fit_runs_through_the_readings():
    result = fit(recorded(3 * TAU))
    readings, model = result.curve, result.fit
    gap = (readings.y - np.interp(readings.x, model.x, model.y))[readings.x >= model.x[0]]
    assert abs(gap.mean()) < 0.1 * gap.std()


def test_typed_readings_on_a_line_do_not_rule_out_the_meter():
    """A 10 GΩ meter on 22 nF bends these by less than their last digit."""
    typed = Trace("V", "V", 14.02 - 0.12 * np.arange(8), 2.0)
    current = Droop.of(typed, 0.0, None).reverse_current(Quantity(22e-9, "F"))
    assert 0 < current.value < 2 * current.u
