from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers.spice_bench import scope
from tenglab.analysis.energy import battery_energy, pulse
from tenglab.analysis.energy.broad_current import NO_ZERO
from tenglab.errors import MeasurementError
from tenglab.quantity import Quantity
from tenglab.trace import Trace

BATTERY, SHUNT, OFFSET = 15.0, 1e5, 2.3


def humps(frequency=10.0, *, dead=0.3, second=0.7, cycles=3.4, per_cycle=2503.7, start=0.37):
    """Volts that jump on after each turn and die away as a sine; their step; and the energy."""
    turn = (start + np.arange(round(cycles * per_cycle)) / per_cycle) % 1
    volts = 0.2 * np.abs(np.sin(2 * np.pi * turn)) * (2 * turn % 1 > dead)
    area = 0.2 * (1 + second) * (1 + np.cos(np.pi * dead)) / (2 * np.pi * frequency)
    return (
        volts * np.where(turn < 0.5, 1, second),
        1 / (frequency * per_cycle),
        area * BATTERY / SHUNT,
    )


def half_sine(times, width, decay=0.2):
    """A damped half sine from time 0, and its area."""
    x = np.clip(times / width, 0, 1)
    area = width * np.pi * (1 + np.exp(-decay)) / (np.pi**2 + decay**2)
    return np.sin(np.pi * x) * np.exp(-decay * x), area


def pulses(dt=2e-6, cycles=3.3, widths=(24e-6, 40e-6), frequency=25.0):
    times = np.arange(round(cycles / frequency / dt)) * dt + 0.0031234
    volts, area = np.zeros(len(times)), 0.0
    for k, width in enumerate(widths):
        shape, each = half_sine((times - k / (2 * frequency)) % (1 / frequency), width)
        volts, area = volts + shape * 24e-6 / width, area + each * 24e-6 / width
    return volts, dt, area * BATTERY / SHUNT


def captured(signal, seed=0, **errors):
    return scope(signal[0], signal[1], np.random.default_rng(seed), offset=OFFSET, **errors)


def measure(trace, **known):
    return battery_energy([trace], BATTERY, SHUNT, **known)


def live(trace, frequency=10.0):
    return measure(trace, frequency=frequency, zero=Quantity(OFFSET * trace.scale, "V"))


def assert_recovered(result, energy, within=0.005):
    assert result.e_cycle.value / energy == pytest.approx(1, abs=within)
    assert abs(result.e_cycle.sigmas_from(energy)) < 4


@settings(max_examples=12)
@given(
    st.sampled_from([2.0, 5.0, 7.3, 10.0, 12.5, 20.0]),
    st.floats(0.1, 0.7),
    st.floats(0.4, 0.88),
    st.floats(0, 1),
    st.sampled_from([50.0, 60.0]),
    st.sampled_from([0, 3]),
)
def test_a_file_tells_its_own_zero_hum_and_period(frequency, dead, second, start, mains, hum):
    signal = humps(frequency, dead=dead, second=second, start=start)
    result = measure(captured(signal, hum=hum, mains=mains))
    assert_recovered(result, signal[2], within=0.01)
    assert result.frequency.value == pytest.approx(frequency, rel=1e-3)
    # A rest of under a mains period cannot show the hum's whole shape.
    may_doubt = hum and dead / (2 * frequency) < 0.9 / mains
    assert [w for w in result.warnings if not (may_doubt and "too briefly" in w)] == [NO_ZERO]


@pytest.mark.parametrize("mains", [50.03, 59.98])
def test_a_long_record_follows_the_mains_off_its_nominal_frequency(mains):
    signal = humps(7.3, dead=0.1, cycles=60.4, per_cycle=1003.7)
    assert_recovered(measure(captured(signal, hum=3, mains=mains)), signal[2], within=0.001)


@pytest.mark.parametrize("mains", [50.0, 60.0])
def test_two_live_cycles_under_heavy_hum_have_honest_error_bars(mains):
    sigmas = []
    for seed in range(30):
        signal = humps(7.3, cycles=2.04, start=seed * 0.137)
        result = live(captured(signal, seed, hum=15, mains=mains), 7.3)
        sigmas.append(result.e_cycle.sigmas_from(signal[2]))
    assert 0.6 < np.sqrt(np.mean(np.square(sigmas))) < 1.4


DISTURBANCES = {
    "drift": lambda t, rng: 20 * t,
    "harmonics of hum": lambda t, rng: sum(
        3 / k * np.sin(100 * np.pi * k * t + k) for k in (1, 2, 5)
    ),
    "spikes": lambda t, rng: (rng.random(len(t)) < 1e-3) * rng.normal(0, 60, len(t)),
}


@pytest.mark.parametrize("name", DISTURBANCES)
def test_a_baseline_that_is_not_clean(name):
    volts, dt, energy = humps()
    codes = DISTURBANCES[name](dt * np.arange(len(volts)), np.random.default_rng(1))
    assert_recovered(measure(captured((volts + 1e-3 * codes, dt))), energy, within=0.01)


def test_idle_time_is_left_out_at_the_ends_and_between():
    volts, dt, energy = humps(cycles=5)
    idle = np.zeros(4000)
    assert_recovered(measure(captured((np.r_[idle, volts, idle], dt))), energy)
    stalled = captured((np.r_[volts, idle, volts], dt))
    for frequency in (None, 10.0):
        result = measure(stalled, frequency=frequency)
        assert_recovered(result, energy)
        assert "pauses once" in result.warnings[0]


@pytest.mark.parametrize("cycles", [2.6, 3.5, 6])
def test_a_motor_that_wavers_neither_doubles_the_cycle_nor_hides_its_scatter(cycles):
    volts, dt, energy = humps(cycles=8, start=0)
    for seed in range(12):
        # A bridge passes the same charge in a cycle, however long that takes.
        ends = np.cumsum([0, *np.random.default_rng(seed).normal(0.1, 0.003, 8)])
        times = np.arange(0.0311 * seed % 0.1, 0.1 * cycles + 0.0311 * seed % 0.1, dt)
        steady_times = np.interp(times, ends, 0.1 * np.arange(9))
        wavering = np.interp(steady_times, dt * np.arange(len(volts)), volts)
        result = measure(captured((wavering * np.gradient(steady_times, dt), dt), seed))
        assert_recovered(result, energy, within=0.03)


@pytest.mark.parametrize("noise", [0.03, 0.06])
def test_noise_does_not_pass_for_bursts(noise):
    for seed in range(15):
        random = np.random.default_rng(seed)
        volts, dt, _ = humps(7.3, dead=random.uniform(0.1, 0.7), second=random.uniform(0.6, 0.88))
        trace = Trace("CH1", "V", volts + random.normal(0, 0.2 * noise, len(volts)), dt)
        assert measure(trace).frequency.value == pytest.approx(7.3, rel=0.01)


def test_brief_bursts_of_nearly_one_height_are_still_paired():
    signal = humps(2.0, dead=0.7, second=0.88, start=0.0)
    assert_recovered(measure(captured(signal)), signal[2])


def test_a_single_tap_is_a_cycle():
    result = measure(captured(humps(dead=0.6, second=0.0)))
    assert result.frequency.value == pytest.approx(10, rel=1e-3)
    assert "single burst" in result.warnings[0]


def test_a_constant_is_no_current():
    with pytest.raises(MeasurementError, match="no whole cycles"):
        measure(Trace("CH1", "V", np.full(3000, 0.1), 1e-4), frequency=10.0)


def test_an_uncertain_zero_is_shared_by_all_records():
    traces = [captured(humps(), seed) for seed in range(3)]
    zero = Quantity.measured(OFFSET * traces[0].scale, 1e-4, "V", "zero")
    result = battery_energy(traces, BATTERY, SHUNT, frequency=10.0, zero=zero, label="a")
    assert result.charge.errors["zero"] == pytest.approx(-1e-4 / 10 / SHUNT, abs=0, rel=1e-6)
    single = dict(live(traces[0]).charge.budget())["scope noise"]
    assert dict(result.charge.budget())["scope noise, a"] / single == pytest.approx(
        3**-0.5, rel=0.05
    )


def silence(hum):
    times = np.arange(5000) * 5e-5
    codes = (
        OFFSET
        + hum * np.sin(2 * np.pi * 50 * times)
        + np.random.default_rng(0).normal(0, 0.6, 5000)
    )
    return Trace("CH1", "V", np.rint(codes).astype(np.int8), 5e-5, scale=1e-3)


@pytest.mark.parametrize("hum", [0, 40])
def test_no_current_is_zero_when_live_and_an_error_in_a_file(hum):
    result = live(silence(hum))
    assert abs(result.e_cycle.value) < 3 * result.e_cycle.u < 1e-9
    assert not result.warnings
    with pytest.raises(MeasurementError, match="no whole cycles"):
        measure(silence(hum))


@pytest.mark.parametrize("signal", [humps, pulses])
def test_a_reversed_shunt_is_corrected(signal):
    result = measure(captured(signal(), hum=2).scaled(-1))
    assert_recovered(result, signal()[2])
    assert "reversed shunt" in result.warnings[0]
    assert result.current.y.max() > 5 * -result.current.y.min()


def test_pulses_on_hum():
    result = measure(captured(pulses(), hum=8))
    assert_recovered(result, pulses()[2])
    assert result.frequency.value == pytest.approx(25, rel=1e-4)
    assert not result.warnings


@pytest.mark.parametrize(
    ("signal", "frequency"), [(humps(second=1.0), 10.0), (pulses(widths=(24e-6, 24e-6)), 25.0)]
)
def test_like_half_cycles_count_in_pairs(signal, frequency):
    guessed, told = measure(captured(signal)), measure(captured(signal), frequency=1.02 * frequency)
    assert "look alike" in guessed.warnings[0]
    assert set(told.warnings) <= {NO_ZERO}
    for result in (guessed, told):
        assert_recovered(result, signal[2])


def test_a_switch_that_fires_once_a_cycle_is_named():
    signal = pulses(widths=(24e-6,))
    result = measure(captured(signal), frequency=25.0)
    assert_recovered(result, signal[2])
    assert "never fires" in result.warnings[0]


def test_a_smoothed_current_cannot_show_its_zero():
    volts, dt, energy = signal = humps(cycles=8)
    smoothed = volts - ac_coupled(signal, 3.0)[0]
    result = measure(captured((smoothed[12_000:], dt)), frequency=10.0)
    assert "never rests" in result.warnings[0]
    assert result.e_cycle.value / energy == pytest.approx(1, abs=0.05)


def test_a_steady_current_is_not_quietly_taken_for_an_offset():
    volts, dt, _ = humps()
    assert "steady current" in measure(captured((volts + 0.1, dt))).warnings[0]


def ac_coupled(signal, corner):
    volts, dt, _ = signal
    slow, level, out = 2 * np.pi * corner * dt, volts.mean(), []
    for value in volts.tolist():
        level += slow * (value - level)
        out.append(value - level)
    return np.array(out), dt


def cut(signal, share):
    return np.minimum(signal[0], share * signal[0].max()), signal[1]


def on_rails(trace, rails):
    return replace(trace, codes=trace.codes.clip(-128, 95), rails=rails)


BROAD_FAULTS = [
    ("AC coupling", lambda: captured(ac_coupled(humps(), 3.5))),
    ("AC coupling", lambda: captured(ac_coupled(humps(dead=0.1), 10))),
    ("clips at the edge", lambda: on_rails(captured(humps()), (-128, 95))),
    ("flat tops", lambda: on_rails(captured(humps()), None)),
    ("flat tops", lambda: captured(cut(humps(), 0.8))),
    ("no whole cycles", lambda: captured(humps(cycles=0.8))),
    ("too few samples per cycle", lambda: captured(humps(per_cycle=20.3, cycles=30))),
]


@pytest.mark.parametrize("method", [measure, live])
@pytest.mark.parametrize(("cause", "trace"), BROAD_FAULTS)
def test_faults_are_named(method, cause, trace):
    with pytest.raises(MeasurementError, match=cause):
        method(trace())


@pytest.mark.parametrize("method", [measure, live])
def test_a_brief_flat_top_is_measured_with_a_warning(method):
    """As from a plate that speeds up while C_T falls: on with a step, level, then dying away."""
    turn = (0.37 + np.arange(8500) / 2500) % 1
    corners, volts = [0.2, 0.201, 0.24, 0.48, 0.72, 0.721, 0.92], [0, 0.2, 0.2, 0, 0, 0.15, 0]
    result = method(captured((np.interp(turn, corners, volts), 4e-5)))
    mean_volts = 0.2 * (0.28 + 0.039) / 2 + 0.15 * 0.2 / 2
    assert_recovered(result, mean_volts / 10 * BATTERY / SHUNT)
    assert "brief flat tops" in result.warnings[0]


@pytest.mark.parametrize("method", [measure, live])
@pytest.mark.parametrize("dead", [0.1, 0.3, 0.6])
@pytest.mark.parametrize("share", [0.5, 0.58, 0.66, 0.74, 0.82])
def test_deep_clipping_is_refused(method, dead, share):
    with pytest.raises(MeasurementError, match="flat tops"):
        method(captured(cut(humps(dead=dead), share)))


@pytest.mark.parametrize("method", [measure, live])
@pytest.mark.parametrize(
    ("dead", "share"), [(0.1, 0.94), (0.3, 0.94), (0.6, 0.86), (0.6, 0.9), (0.1, 0.98), (0.6, 0.98)]
)
def test_shallow_clipping_costs_under_three_per_cent_and_warns_unless_slight(method, dead, share):
    signal = humps(dead=dead)
    result = method(captured(cut(signal, share)))
    loss = 1 - result.e_cycle.value / signal[2]
    assert 0 < loss + 0.001 < 0.03
    assert loss < 0.005 or "flat tops" in result.warnings[0]


@pytest.mark.parametrize("method", [measure, live])
@pytest.mark.parametrize("dead", [0.1, 0.3, 0.6])
def test_refusal_begins_before_clipping_costs_three_per_cent(method, dead):
    signal = humps(dead=dead)
    shares = np.linspace(1, 0.5, 501)
    share = next(s for s in shares if cut(signal, s)[0].sum() < 0.97 * signal[0].sum())
    with pytest.raises(MeasurementError, match="flat tops"):
        method(captured(cut(signal, share)))


@pytest.mark.parametrize(
    ("cause", "signal"),
    [
        ("too few samples per pulse", pulses(dt=9e-6)),
        ("too few samples per pulse", pulses(dt=33e-6)),
        ("flat tops", cut(pulses(), 0.75)),
    ],
)
def test_faults_of_pulses_are_named(cause, signal):
    with pytest.raises(MeasurementError, match=cause):
        measure(captured(signal))


@pytest.mark.parametrize("signal", [humps, pulses])
def test_a_wrong_frequency_is_refused(signal):
    with pytest.raises(MeasurementError, match="does not repeat at 14 Hz"):
        measure(captured(signal()), frequency=14.0)


def window(seed=0, *, width=10e-6, delay=0.3e-6, dt=4e-8, height=100.0, ceiling=np.inf):
    times = dt * np.arange(-500, 1500)
    shape, area = half_sine(times - delay, width)
    codes = (
        np.minimum(height * shape, ceiling)
        + OFFSET
        + np.random.default_rng(seed).normal(0, 0.6, 2000)
    )
    trace = Trace("CH1", "V", np.rint(codes).astype(np.int8), dt, times[0], 0.01, rails=(-128, 127))
    return trace, 0.01 * height * area


@pytest.mark.parametrize("height", [100.0, -100.0, 8.0])
def test_one_pulse_has_honest_area_and_width(height):
    found = [pulse(window(seed, height=height)[0], label="a") for seed in range(25)]
    for sigmas in (
        [p.area.sigmas_from(window(height=height)[1]) for p in found],
        [p.width.sigmas_from(10e-6) for p in found],
    ):
        assert 0.6 < np.sqrt(np.mean(np.square(sigmas))) < 1.4
    assert found[0].delay == pytest.approx(0.3e-6, abs=0.1e-6)
    assert found[0].peak == pytest.approx(0.00906 * height, rel=0.02)


@pytest.mark.parametrize("height", [0.7, 1.3])
def test_a_pulse_of_about_one_code_is_not_taken_for_one_cut_off(height):
    windows = (window(seed, width=15e-6, dt=2e-8, height=height) for seed in range(300))
    sigmas = [pulse(trace, label="a").area.sigmas_from(area) for trace, area in windows]
    assert 0.8 < np.sqrt(np.mean(np.square(sigmas))) < 1.2


def test_no_pulse_is_no_area():
    found = pulse(window(height=0)[0], label="a")
    assert found.width is None
    assert abs(found.area.value) < 3 * found.area.u < 0.02 * window()[1]


@pytest.mark.parametrize(
    ("cause", "fault"),
    [
        ("too few samples", {"dt": 3e-6}),
        ("flat tops", {"ceiling": 75}),
        ("clips at the edge", {"height": 200, "ceiling": 124}),
        ("cut off", {"delay": 54e-6}),
        ("cut off", {"width": 90e-6}),
    ],
)
def test_faults_of_one_pulse_are_named(cause, fault):
    with pytest.raises(MeasurementError, match=cause):
        pulse(window(**fault)[0], label="a")


def p_sshi(beta, battery, apart_at, flip=0.73, count=4000):
    """One cycle of an ideal P-SSHI's current, peaking at 0.2. `battery` is a share of V_sat."""
    turn = np.arange(count + 1) / count
    gap = (1 - np.cos(np.pi * np.minimum(turn / apart_at, (1 - turn) / (1 - apart_at)))) / 2
    elastance, clamp = 1 + (beta - 1) * gap, battery / (1 + beta)
    outward = np.maximum(-flip * clamp, (gap - clamp) / elastance)
    inward = np.minimum((1 + flip * clamp) / beta, (gap + clamp) / elastance)
    current = np.abs(np.where(turn[1:] <= apart_at, np.diff(outward), np.diff(inward)))
    return 0.2 * current / current.max()


@pytest.mark.parametrize("apart_at", [0.4, 0.5])
@pytest.mark.parametrize(("hum", "mains"), [(0, 50.0), (1, 50.0), (1, 60.0), (3, 50.0), (3, 60.0)])
def test_a_current_that_hardly_rests_has_an_honest_zero(apart_at, hum, mains):
    for seed, (beta, battery) in enumerate([(5.7, 0.04), (7.2, 0.07), (3.3, 0.1)]):
        cycle = p_sshi(beta, battery, apart_at)
        volts = np.interp((0.3 + np.arange(7000) / 2203.7) % 1 * 4000, np.arange(4000), cycle)
        result = measure(captured((volts, 1 / 22037), seed, hum=hum, mains=mains))
        energy = cycle.mean() / 10 * BATTERY / SHUNT
        assert abs(result.e_cycle.sigmas_from(energy)) < 3.5
        assert result.warnings or result.e_cycle.value / energy == pytest.approx(1, abs=0.03)


def test_a_crest_of_hum_in_every_rest_is_not_taken_for_the_zero():
    cycle, turns = p_sshi(5.5, 0.04, 0.5), 0.3 + np.arange(5000) / 1303.7
    volts = np.interp(turns % 1 * 4000, np.arange(4000), cycle) + 0.003 * np.cos(12 * np.pi * turns)
    for seed in range(4):
        result = measure(captured((volts, 1 / 13037), seed))
        assert abs(result.e_cycle.sigmas_from(cycle.mean() / 10 * BATTERY / SHUNT)) < 3.5


def filtered_noise(count, seed, memory=4.0):
    """1.5 codes rms behind a first-order filter, whose time constant is in samples."""
    kernel = np.exp(-np.arange(10 * memory) / memory)
    white = np.random.default_rng(seed).normal(0, 1.5, count + len(kernel) - 1)
    return np.convolve(white, kernel / np.linalg.norm(kernel), "valid")


def test_filtered_noise_has_honest_error_bars():
    sigmas = []
    times = 4e-8 * np.arange(-500, 1500)
    shape, area = half_sine(times - 0.3e-6, 10e-6)
    for seed in range(20):
        volts, dt, energy = humps(7.3, start=seed * 0.137)
        codes = np.rint(1e3 * volts + OFFSET + filtered_noise(len(volts), seed))
        broad = live(Trace("CH1", "V", codes, dt, scale=1e-3), 7.3).e_cycle
        codes = np.rint(100 * shape + filtered_noise(len(times), seed))
        one = pulse(Trace("CH1", "V", codes, 4e-8, times[0], 0.01), label="a")
        sigmas.append(
            [broad.sigmas_from(energy), one.area.sigmas_from(area), one.width.sigmas_from(10e-6)]
        )
    assert np.sqrt(np.mean(np.square(sigmas), axis=0)) == pytest.approx(1, abs=0.4)
