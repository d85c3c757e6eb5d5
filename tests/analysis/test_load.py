import numpy as np
import pytest

from helpers.planted_pulses import mean_square, recorded, steady, teng_on_resistor
from tenglab.analysis import load_power
from tenglab.analysis.load import LoadPower
from tenglab.errors import InputError
from tenglab.quantity import Quantity


@pytest.mark.parametrize("resistance", [1e5, 1e8, 1e10])
def test_noise_adds_no_power_to_three_cycles_of_eight_bits(resistance):
    volts, _, dt = teng_on_resistor(resistance)
    energy, peak = np.sum(volts**2) * dt / 3 / resistance, np.max(volts**2) / resistance
    recorder = {"noise": 0.03 * np.ptp(volts), "offset": 0.05 * volts.max(), "bits": 8}
    traces = [recorded(np.roll(volts, 61 * n), dt, seed=n, **recorder) for n in range(16)]
    results = [load_power(trace, resistance, frequency=10) for trace in traces]
    # Left in, this noise would add 0.7 % or more to the energy, and 30 % to the peak.
    assert np.mean([r.e_cycle.value for r in results]) == pytest.approx(energy, rel=0.003)
    assert np.mean([r.p_peak.value for r in results]) == pytest.approx(peak, rel=0.04)
    assert 0.5 < np.std([r.e_cycle.sigmas_from(energy) for r in results]) < 1.5
    assert all(set(result.warnings) <= {result.smoothing} for result in results)


@pytest.mark.parametrize("shape", ["press and release", "alike halves", "sine", "droplet"])
@pytest.mark.parametrize(("frequency", "mains"), [(1.43, 50.03), (5, 50), (7.3, 60)])
def test_hum_offset_and_idle_time_add_nothing(shape, frequency, mains):
    values, dt = steady(shape, frequency, 8, idle=2.5)
    result = load_power(recorded(values, dt, noise=0.005, offset=0.04, hum=0.2, mains=mains), 1e6)
    assert result.p_mean.value == pytest.approx(mean_square(shape) / 1e6, rel=0.015)
    assert result.e_cycle.value == pytest.approx(mean_square(shape) / 1e6 / frequency, rel=0.015)
    assert "mains hum" in result.warnings[0]


@pytest.mark.parametrize("frequency", [10, 12.5, 25])
def test_the_motions_own_harmonic_at_the_mains_frequency_is_kept(frequency):
    result = load_power(recorded(*steady("decays", frequency, 20), noise=0.002), 1.0)
    assert result.p_mean.value == pytest.approx(mean_square("decays"), rel=0.004)


@pytest.mark.parametrize("shape", ["decays", "sine", "droplet"])
def test_a_drifting_offset_adds_no_power(shape):
    values, dt = steady(shape, 2, 10)
    result = load_power(recorded(values + np.linspace(0, 0.2, len(values)), dt, noise=0.002), 1.0)
    assert result.p_mean.value == pytest.approx(mean_square(shape), rel=0.002)


def test_probe_gain_and_their_tolerances():
    trace = recorded(*steady("sine", 2, 4))
    gain = Quantity.measured(-0.1, 0.001, "", "gain")
    resistor = Quantity.measured(10e6, 0.1e6, "Ω", "resistor")
    result = load_power(trace, resistor, probe_resistance=10e6, gain=gain)
    assert result.p_mean.value == pytest.approx(10**2 / 2 / 5e6, rel=1e-4)
    assert result.p_peak.value == pytest.approx(10**2 / 5e6, rel=1e-4)
    shares = {cause: u / result.p_mean.value for cause, u in result.p_mean.budget()[:2]}
    assert shares == pytest.approx({"gain": 0.02, "resistor": 0.005})


def test_a_rectified_output_keeps_its_mean():
    values, dt = steady("sine", 2, 6)
    result = load_power(recorded(np.abs(values), dt, noise=0.005), 1.0, frequency=2)
    assert result.p_mean.value == pytest.approx(0.5, rel=0.003)


def test_a_large_steady_level_is_named_and_can_be_kept():
    trace = recorded(*steady("sine", 2, 6), noise=0.005, offset=3.0)
    assert "--zero" in load_power(trace, 1.0).warnings[0]
    assert load_power(trace, 1.0, zero=Quantity(0.0, "V")).p_mean.value == pytest.approx(9.5, 1e-3)


def test_too_slow_a_rate_is_named():
    trace = recorded(*steady("press and release", 2, 10, 70.3), noise=0.002)
    assert "sample faster" in load_power(trace, 1.0).warnings[-1]


def test_labels_keep_two_loads_uncorrelated_and_a_record_restores_the_result():
    trace = recorded(*steady("sine", 2, 4), noise=0.01)
    first, second = (load_power(trace, 1.0, label=label) for label in "ab")
    assert not first.p_mean.errors.keys() & second.p_mean.errors.keys()
    assert LoadPower.from_record(first.to_record()).quantities == first.quantities


def test_wrong_input_is_refused():
    values, dt = steady("sine", 2, 4)
    with pytest.raises(InputError, match="is in C"):
        load_power(recorded(values, dt, unit="C"), 1.0)
    with pytest.raises(InputError, match="resistor"):
        load_power(recorded(values, dt), 0.0)
