"""What the pipeline must go on achieving under hum and under a hand."""

import pytest

from helpers.planted_records import hand, machine
from tenglab.analysis import cycle_statistics


@pytest.mark.parametrize("hum", [0.0, 0.5])
@pytest.mark.parametrize(("plant", "least_right"), [(machine, 27), (hand, 26)])
def test_frequency_and_size_are_those_planted(plant, least_right, hum):
    right = 0
    for planted in (plant(seed, hum) for seed in range(27)):
        found = cycle_statistics(planted.trace)
        pair = (found.frequency.value, found.peak_to_peak.value)
        right += pair == pytest.approx((planted.frequency, planted.mean), rel=0.03)
    assert right >= least_right
