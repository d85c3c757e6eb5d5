"""What the pipeline must go on achieving under hum and under a hand."""

import pytest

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
