import numpy as np
import pytest

from helpers.planted_pulses import SHAPES, recorded, steady, teng_on_resistor, train
from tenglab.analysis import peak_values, short_circuit, short_circuit_from_charge

Q_SC = 189 * 97e-12
BELL = np.sqrt(2 * np.pi)


def test_charge_is_v_oc_times_c_min_whatever_the_offset_and_drift():
    volts, _, dt = teng_on_resistor(1e3, cycles=12)
    current = volts / 1e3
    drift = np.linspace(0.1, 0.15, len(current)) * current.max()
    trace = recorded(current + drift, dt, unit="A", noise=0.01 * current.max(), bits=8)
    result = short_circuit(trace, area=1e-3)
    assert result.q_sc.value == pytest.approx(Q_SC, rel=0.004)
    assert result.i_sc.value == pytest.approx(np.abs(current).max(), rel=0.01)
    assert result.charge_density.value == pytest.approx(Q_SC / 1e-3, rel=0.004)


def test_noise_between_narrow_pulses_adds_no_charge():
    values, dt = steady("press and release", 2, 100, idle=1)
    result = short_circuit(recorded(values, dt, unit="A", noise=0.03))
    # The two pulses lie 0.15 of a cycle apart; the plain swing of the integral reads 2 % high.
    assert result.q_sc.value == pytest.approx(0.01 * BELL / 2, rel=0.008)


@pytest.mark.parametrize(
    ("shape", "charge"),
    [("release first", 0.01 * BELL / 2), ("droplet", (0.008 + 0.3 * 0.02) * BELL / 2)],
)
@pytest.mark.parametrize("drift", [0.1, -0.2])
def test_a_drifting_offset_adds_no_charge_to_narrow_pulses(shape, charge, drift):
    values, dt = steady(shape, 2, 10)
    values += np.linspace(0, drift, len(values))
    result = short_circuit(recorded(values, dt, unit="A", noise=0.002))
    assert result.q_sc.value == pytest.approx(charge, rel=0.005)


def test_droplets_carry_net_charge():
    result = short_circuit(recorded(*steady("droplet", 2, 6), unit="A", noise=0.003, offset=0.02))
    assert result.q_sc.value == pytest.approx((0.008 + 0.3 * 0.02) * BELL / 2, rel=0.01)
    assert "one sign" in result.warnings[-1]


@pytest.mark.parametrize(("readings", "cycles"), [(50, 3), (120, 10)])
@pytest.mark.parametrize("frequency", [None, 10])
def test_an_electrometer_that_drifts(readings, cycles, frequency):
    volts, charge, dt = teng_on_resistor(1e3, cycles=cycles, samples_per_cycle=readings * 10)
    drifting = np.roll(charge, 130)[::10] + Q_SC * np.linspace(1, 1 + cycles / 5, readings * cycles)
    trace = recorded(drifting, 10 * dt, unit="C", noise=5e-4 * Q_SC)
    result = short_circuit_from_charge(trace, frequency=frequency, gain=2.0)
    assert result.q_sc.value == pytest.approx(Q_SC / 2, rel=0.004)
    assert result.i_sc.value == pytest.approx(np.abs(volts).max() / 2e3, rel=0.03)


def test_an_electrometer_under_a_hand():
    starts = np.cumsum(np.random.default_rng(0).uniform(0.4, 0.7, 10))
    charge = train("plateau", starts, 3, 7, 1e-3)
    trace = recorded(charge + np.linspace(0, 2, len(charge)), 1e-3, unit="C", noise=0.002)
    assert short_circuit_from_charge(trace).q_sc.value == pytest.approx(1, rel=0.005)


@pytest.mark.parametrize("shape", ["press and release", "sine", "plateau"])
def test_peaks_are_not_lifted_by_noise_or_hum(shape):
    cycle = SHAPES[shape](np.linspace(0, 1, 10_000))
    result = peak_values(recorded(*steady(shape, 1.7, 8, 5000), noise=0.01, hum=0.1, bits=8))
    assert result.maximum.value == pytest.approx(cycle.max(), abs=0.005)
    assert result.minimum.value == pytest.approx(cycle.min(), abs=0.005)
    assert result.peak_to_peak.value == pytest.approx(np.ptp(cycle), abs=0.008)
