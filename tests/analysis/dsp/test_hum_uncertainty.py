import numpy as np
import pytest

from helpers.planted_pulses import SHAPES, mean_square, recorded, steady
from tenglab.analysis import load_power, peak_values, short_circuit

CASES = [
    ("release first", 0.004, 50),
    ("release first", 0.004, 60),
    ("decays", 0.004, 60),
    ("decays", 0.01, 50),
    ("decays", 0.01, 60),
    ("sine", 0.08, 50),
]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("shape", "hum", "mains"), CASES)
def test_weak_hum_on_a_harmonic_is_removed_or_in_the_uncertainty(shape, hum, mains, seed):
    signal = steady(shape, 10, 6, 500, phase=0.9)
    errors = {"noise": 0.004, "hum": hum, "mains": mains, "seed": seed}
    voltage, current = recorded(*signal, **errors), recorded(*signal, unit="A", **errors)
    cycle = SHAPES[shape](np.arange(500) / 500)
    charge = np.ptp(np.cumsum(cycle - cycle.mean())) * signal[1]
    assert abs(load_power(voltage, 1.0, frequency=10).p_mean.sigmas_from(mean_square(shape))) < 4
    assert abs(short_circuit(current, frequency=10).q_sc.sigmas_from(charge)) < 4
    assert abs(peak_values(voltage, frequency=10).peak_to_peak.sigmas_from(np.ptp(cycle))) < 4


def test_a_line_that_could_move_the_energy_by_much_is_named():
    trace = recorded(*steady("decays", 10, 12, 500, phase=0.9), noise=0.004, hum=0.02, mains=60)
    result = load_power(trace, 1.0, frequency=10)
    assert "if the line at 60 Hz is hum" in result.warnings[-1]
    assert result.e_cycle.budget()[0][0] == "possible hum"
