import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers.planted_pulses import SHAPES, bell, recorded, ringing, steady, train
from tenglab.analysis.dsp.pipeline import find_cycles
from tenglab.errors import MeasurementError
from tenglab.trace import Trace

TIME = np.arange(5000) * 1e-3


@settings(max_examples=40)
@given(
    shape=st.sampled_from(sorted(SHAPES)),
    frequency=st.floats(1, 9),
    count=st.integers(3, 12),
    idle=st.floats(0.6, 4),
    noise=st.floats(0, 0.03),
    hum=st.sampled_from([0, 0.05, 0.4]),
    mains=st.sampled_from([49.95, 60.0]),
    size=st.sampled_from([1e-9, -1.0, 400.0]),
)
def test_every_press_between_idle_ends_is_a_cycle(
    shape, frequency, count, idle, noise, hum, mains, size
):
    values, dt = steady(shape, frequency, count, 600, idle=idle)
    trace = recorded(values, dt, noise=noise, offset=0.04, hum=hum, mains=mains, bits=10)
    cycles = find_cycles(trace.scaled(size))
    assert len(cycles) == count
    assert cycles.frequency.value == pytest.approx(frequency, rel=0.01)


@pytest.mark.parametrize("shape", SHAPES)
def test_hand_taps_of_uneven_force_and_timing(shape):
    random = np.random.default_rng(1)
    starts = np.cumsum(random.uniform(0.35, 0.65, 15))
    values = train(shape, starts, 3, starts[-1] + 1, 1e-3, random.uniform(0.6, 1.3, 15))
    cycles = find_cycles(recorded(values, 1e-3, noise=0.01))
    assert len(cycles) == 15
    assert cycles.frequency.value == pytest.approx(1 / np.diff(starts).mean(), rel=0.01)


def test_a_pause_counts_neither_as_a_cycle_nor_as_time():
    starts = np.array([1, 2, 3, 4, 10.3, 11.3, 12.3, 13.3]) / 2
    cycles = find_cycles(recorded(train("alike halves", starts, 2, 8, 1e-3), 1e-3, noise=0.01))
    assert cycles.durations == pytest.approx([0.5] * 8, rel=0.01)
    assert "pauses once" in cycles.warnings[0]


def test_a_change_of_speed_is_named():
    starts = np.cumsum([1] * 5 + [0.5] * 10)
    cycles = find_cycles(recorded(train("decays", starts, 2, 11, 1e-3), 1e-3, noise=0.01))
    assert len(cycles) == 15
    assert "period varies" in cycles.warnings[0]


@pytest.mark.parametrize(
    "shape",
    [
        lambda x: ringing(x - 0.1, 20, 0.1),
        lambda x: ringing(x - 0.1, 40, 0.05) - 0.7 * ringing(x - 0.45, 33, 0.03),
        lambda x: bell(x - 0.25, 0.02) + 0.7 * bell(x - 0.75, 0.02),
    ],
    ids=["ringing", "press and release both ring", "rectified and evenly spaced"],
)
def test_several_swings_make_one_cycle(shape):
    cycles = find_cycles(recorded(*steady(shape, 2, 12, phase=0.3), noise=0.01))
    assert cycles.frequency.value == pytest.approx(2, rel=0.005)


@pytest.mark.parametrize(
    "disturbance",
    [TIME, np.sin(1.3 * TIME), 10.0 * (np.arange(5000) == 2222), 3 * np.sin(314.3 * TIME)],
    ids=["drift", "wander", "spark", "hum above the signal"],
)
def test_disturbances_leave_the_frequency_alone(disturbance):
    values, dt = steady("press and release", 2, 10, 500, phase=0.6)
    cycles = find_cycles(recorded(values + disturbance, dt, noise=0.01))
    assert cycles.frequency.value == pytest.approx(2, rel=0.002)


@pytest.mark.parametrize("shape", ["sine", "plateau"])
@pytest.mark.parametrize("samples_per_cycle", [5.3, 8.3, 12.7])
def test_a_slow_meter(shape, samples_per_cycle):
    cycles = find_cycles(recorded(*steady(shape, 2, 20, samples_per_cycle), noise=0.005))
    assert cycles.frequency.value == pytest.approx(2, rel=0.01)


def test_a_starting_jolt_is_left_out_and_named():
    values = train("decays", np.arange(1, 7) / 2, 2, 4, 1e-3, [3, 1, 1, 1, 1, 1])
    cycles = find_cycles(recorded(values, 1e-3, noise=0.01))
    assert len(cycles) == 5
    assert "left out" in cycles.warnings[0]


def test_pulses_buried_in_noise():
    cycles = find_cycles(recorded(*steady("alike halves", 2, 10, 5000), noise=0.4))
    assert cycles.frequency.value == pytest.approx(2, rel=0.005)


@pytest.mark.parametrize("seed", range(3))
def test_what_has_no_cycles_is_refused(seed):
    white = np.random.default_rng(seed).standard_normal(len(TIME))
    for values in (
        white,
        np.cumsum(white),
        np.convolve(white, np.hanning(60), "valid"),
        np.round(0.2 * white),
        np.sin(100 * np.pi * TIME) + 0.01 * seed * white,
        train("press and release", [2], 1, 5, 1e-3) + 0.01 * white,
        seed * TIME,
        white[:5],
    ):
        with pytest.raises(MeasurementError, match="whole cycle"):
            find_cycles(Trace("CH1", "V", values, 1e-3))


def test_a_given_frequency_settles_what_a_cycle_is():
    rectified = recorded(np.abs(np.sin(4 * np.pi * TIME)), 1e-3, noise=0.01)
    assert find_cycles(rectified).frequency.value == pytest.approx(4, rel=0.002)
    assert find_cycles(rectified, 2).durations == pytest.approx(0.5, rel=0.01)
    shaker = recorded(*steady("sine", 50, 20, 100), noise=0.01)
    assert find_cycles(shaker, 50).frequency.value == pytest.approx(50, rel=0.001)


@pytest.mark.parametrize("told", [2.15, 3.0])
def test_a_given_frequency_that_the_signal_belies_is_named(told):
    cycles = find_cycles(recorded(*steady("decays", 2, 8), noise=0.01), told)
    assert "repeats at 2 Hz" in cycles.warnings[0]


def test_uneven_time_stamps_are_honoured():
    stamps = np.cumsum(np.repeat([1e-3, 2e-3], 2000))
    trace = Trace("CH1", "V", np.sin(6 * np.pi * stamps), 1.5e-3, stamps[0], stamps=stamps)
    assert find_cycles(trace).durations == pytest.approx(1 / 3, rel=0.002)


def test_ringing_on_both_edges_of_a_fast_square_wave_is_not_the_cycle():
    def square(x):
        return (x < 0.25) + 0.6 * ringing(x, 43, 0.08) - 0.6 * ringing(x - 0.25, 43, 0.08)

    values = train(square, [0.2e-3, 1.2e-3, 2.2e-3], 1e3, 2.95e-3, 1e-6)
    cycles = find_cycles(recorded(values, 1e-6, noise=0.005))
    assert cycles.frequency.value == pytest.approx(1e3, rel=0.01)


def test_two_taps_far_apart_are_two_cycles():
    values = train("press and release", [0.5, 8.5], 8, 16, 1e-3, [1.0, 0.6])
    cycles = find_cycles(recorded(values, 1e-3, noise=0.005))
    assert cycles.frequency.value == pytest.approx(1 / 8, rel=0.01)
