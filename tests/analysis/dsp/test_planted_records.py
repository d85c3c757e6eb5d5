"""What the pipeline must go on achieving under hum and under a hand."""

import numpy as np
import pytest

from helpers.planted_pulses import recorded, spike, train
from helpers.planted_records import hand, machine, tapped_battery
from tenglab.analysis import battery_energy, cycle_statistics


@pytest.mark.parametrize("hum", [0.0, 0.5])
@pytest.mark.parametrize(("plant", "least_right"), [(machine, 27), (hand, 26)])
def test_frequency_and_size_are_those_planted(plant, least_right, hum):
    right = 0
    for planted in (plant(seed, hum) for seed in range(27)):
        found = cycle_statistics(planted.trace)
        sized = found.peak_to_peak.value == pytest.approx(planted.mean, rel=0.03)
        # No peak is reported beyond the samples, so hum that pulls all of them in shows as u.
        sized |= bool(hum) and abs(found.peak_to_peak.sigmas_from(planted.mean)) < 2
        right += sized and found.frequency.value == pytest.approx(planted.frequency, rel=0.03)
    assert right >= least_right


@pytest.mark.parametrize("hum", [0.0, 0.05])
@pytest.mark.parametrize("seed", range(12))
def test_a_battery_current_under_a_hand(seed, hum):
    planted = tapped_battery(seed, hum)
    found = battery_energy([planted.trace], 1.0, 1.0)
    assert found.frequency.value == pytest.approx(planted.frequency, rel=0.01)
    assert found.e_cycle.value == pytest.approx(planted.mean, rel=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_tails_under_the_noise_are_not_taken_for_the_zero(seed):
    def tap(x):
        return spike(x - 0.05, 0.015) + spike(x - 0.3, 0.045) / 3

    starts = np.cumsum(np.random.default_rng(seed).uniform(0.85, 1.3, 14))
    values = train(tap, starts, 1, starts[-1] + 2, 1e-3)
    found = battery_energy([recorded(values, 1e-3, noise=0.01, offset=0.01, seed=seed)], 1.0, 1.0)
    assert found.e_cycle.value == pytest.approx(2 * 0.75 * 0.015, rel=0.04)
