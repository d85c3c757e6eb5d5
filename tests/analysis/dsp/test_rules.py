"""Rules that hold whatever the signal, tried on seeded random records."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers.planted_pulses import SHAPES, bell, mean_square, recorded, steady, train
from helpers.planted_records import hand, machine, tapped_battery, with_gap
from tenglab.analysis import (
    Processing,
    battery_energy,
    cycle_statistics,
    load_power,
    peak_values,
    short_circuit,
)

seeds = st.integers(0, 10_000)
records = st.builds(lambda plant, seed: plant(seed), st.sampled_from([machine, hand]), seeds)
few = settings(max_examples=6)


def figures(trace, **options):
    peaks, load = peak_values(trace, **options), load_power(trace, 1.0, **options)
    charge = short_circuit(trace.scaled(1.0, "A"), **options)
    return {
        "frequency": peaks.frequency,
        "peak_to_peak": peaks.peak_to_peak,
        "e_cycle": load.e_cycle,
        "p_mean": load.p_mean,
        "q_sc": charge.q_sc,
    }


def assert_alike(before, after):
    """Each u is a standard uncertainty, and new samples bring new noise."""
    for name, old in before.items():
        assert abs(after[name].value - old.value) <= 3 * math.hypot(old.u, after[name].u), name


@few
@given(records, st.sampled_from([0.31, 0.5, 0.97, 1.0, 1.1, 2.0]))
def test_a_stated_frequency_is_kept_or_the_reason_is_given(planted, factor):
    stated = factor * planted.frequency
    result = load_power(planted.trace, 1.0, frequency=stated)
    if result.frequency is None:
        assert any("does not apply" in warning for warning in result.warnings)
    else:
        assert result.frequency.value == pytest.approx(stated, rel=1e-12)


@few
@given(seeds, st.sampled_from([0.31, 1.1, 2.0]))
def test_a_frequency_that_the_signal_belies_draws_a_warning(seed, factor):
    planted = machine(seed)
    result = load_power(planted.trace, 1.0, frequency=factor * planted.frequency)
    assert any("given" in warning for warning in result.warnings)


@few
@given(st.sampled_from([machine, hand]), seeds, st.sampled_from([0.0, 0.5]))
def test_peaks_lie_within_the_samples_and_smoothing_is_announced(plant, seed, hum):
    values = (trace := plant(seed, hum).trace).values
    found = peak_values(trace)
    table = found.table.columns
    assert values.min() <= min(table["minimum"]) <= max(table["maximum"]) <= values.max()
    assert found.highest_peak.value == np.abs(values).max()
    if not hum:
        starts, lengths = table["start"], cycle_statistics(trace).table.columns["duration"]
        spans = np.searchsorted(trace.times, np.column_stack([starts, starts + lengths]))
        raw = np.mean([values[first:stop].max() for first, stop in spans])
        assert found.smoothing or abs(found.maximum.value - raw) <= 1.01 * found.maximum.u


def rest(trace, count, seed):
    """More of the idle time with which a planted record ends."""
    return np.random.default_rng(seed).choice(trace.values[-300:], count)


def with_idle_end(trace, seed):
    return replace(trace, codes=np.r_[trace.values, rest(trace, 2 * len(trace), seed)])


def with_second_run(trace, seed):
    """The same again, after the motor has stood still."""
    return replace(trace, codes=np.r_[trace.values, rest(trace, len(trace), seed), trace.values])


def with_paused_log(trace, seed):
    twice = replace(trace, codes=np.tile(trace.values, 2))
    return with_gap(twice, len(trace), 600.0)


def with_knock(trace, seed):
    longer = with_second_run(trace, seed)
    knock = 12 * np.ptp(trace.values) * bell(np.arange(len(longer)) - 1.4 * len(trace), 9)
    return replace(longer, codes=longer.values + (-1) ** seed * knock)


@pytest.mark.parametrize("change", [with_idle_end, with_second_run, with_paused_log, with_knock])
@few
@given(records, seeds)
def test_a_pause_an_idle_end_or_a_knock_changes_nothing(change, planted, seed):
    assert_alike(figures(planted.trace), figures(change(planted.trace, seed)))


@few
@given(records, st.sampled_from([-1.0, 1e-9, -3e4]))
def test_scale_and_sign_change_nothing(planted, factor):
    after = figures(planted.trace.scaled(factor), gain=abs(factor))
    assert_alike(figures(planted.trace), after)


@few
@given(st.sampled_from([machine, hand]), seeds)
def test_twice_the_sample_rate_changes_nothing(plant, seed):
    assert_alike(figures(plant(seed).trace), figures(plant(seed, oversampling=2).trace))


@few
@given(seeds, st.floats(0.5, 1.0), st.sampled_from([1, -1]))
def test_where_half_or_twice_the_frequency_fits_a_warning_says_what_depends_on_it(
    seed, ratio, sign
):
    def bursts(x):
        return sign * (bell(x - 0.25, 0.02) + ratio * bell(x - 0.75, 0.02))

    trace = recorded(*steady(bursts, 2, 9, 600, phase=seed / 1e4), noise=0.005, seed=seed)
    guessed, told = load_power(trace, 1.0), load_power(trace, 1.0, frequency=2)
    (warning,) = (text for text in guessed.warnings if "frequency fits too" in text)
    assert "every figure per cycle" in warning
    assert guessed.p_mean.agrees_with(told.p_mean.value)


@few
@given(st.sampled_from(["press and release", "release first", "bounce", "droplet"]), seeds)
def test_a_single_event_gives_its_peaks_charge_and_energy(shape, seed):
    start, dt = np.random.default_rng(seed).uniform(0.2, 0.6), 1e-4
    clean = train(shape, [start], 5, 1.0, dt)
    trace = recorded(clean, dt, noise=0.003, offset=0.02, seed=seed)
    peaks = peak_values(trace)
    assert peaks.frequency is None
    assert peaks.peak_to_peak.value == pytest.approx(np.ptp(clean), rel=0.02)
    assert load_power(trace, 1.0).e_cycle.value == pytest.approx(clean @ clean * dt, rel=0.01)
    charge = short_circuit(trace.scaled(1.0, "A")).q_sc
    assert charge.value == pytest.approx(np.ptp(np.cumsum(clean)) * dt, rel=0.02)


@few
@given(seeds)
def test_one_tap_into_a_battery_gives_its_energy(seed):
    planted = tapped_battery(seed, count=1)
    found = battery_energy([planted.trace], 1.0, 1.0)
    assert found.frequency is None
    assert found.e_cycle.value == pytest.approx(planted.mean, rel=0.05)


@few
@given(seeds, st.booleans())
def test_mean_power_over_a_window_needs_no_cycles(seed, asked):
    random = np.random.default_rng(seed)
    wind = np.convolve(random.normal(size=20_000), np.hanning(random.integers(20, 60)), "same")
    result = load_power(recorded(wind, 1e-3), 2.0, processing=Processing(whole_window=asked))
    assert result.p_mean.value == pytest.approx(np.mean(wind**2) / 2, rel=0.02)
    assert result.e_cycle is None


@few
@given(st.sampled_from(sorted(set(SHAPES) - {"plateau"})), seeds)
def test_following_the_advice_to_give_the_frequency_gives_the_right_energy(shape, seed):
    trace = recorded(*steady(shape, 3, 8, 700, phase=seed / 1e4), noise=0.005, seed=seed)
    zero = None if shape in ("droplet", "rectified") else 0.0
    result = load_power(trace, 1.0, frequency=3, zero=zero)
    assert result.e_cycle.value == pytest.approx(mean_square(shape) / 3, rel=0.01)
