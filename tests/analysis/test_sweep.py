from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from helpers.planted_pulses import recorded, steady
from tenglab.analysis import load_power, load_sweep
from tenglab.quantity import Quantity

SOURCE = 40e6
"""The reactance behind a sine of 1 V, which is therefore the best load."""


def point(resistance, frequency=2, *, output=1, said=None):
    values, dt = steady("sine", frequency, 4, 200)
    volts = output * values * resistance / np.hypot(resistance, SOURCE)
    return load_power(recorded(volts, dt), said or resistance)


def test_best_load_and_the_optimum_between_the_loads_tried():
    sweep = load_sweep([point(r) for r in (1e8, 1e6, 1e7, 1e9, 3e7, 3e7)], area=1e-3)
    assert sweep.best_load.value == 3e7
    assert sweep.optimum_load.agrees_with(SOURCE)
    assert sweep.optimum_load.relative_u < 0.06
    assert sweep.p_mean.value == pytest.approx(3e7 / (2 * 50e6**2), rel=1e-3)
    assert sweep.p_mean_density.value == pytest.approx(1e3 * sweep.p_mean.value)
    assert sweep.peak_to_mean.value == pytest.approx(2, rel=1e-3)
    assert (sweep.warnings, sweep.model_power) == ((), None)


def test_a_best_load_at_the_end_and_a_changed_motion_are_named():
    sweep = load_sweep([point(1e6), point(1e7, frequency=3)])
    assert sweep.optimum_load is None
    assert "largest load" in sweep.warnings[0]
    assert "2 to 3 Hz" in sweep.warnings[1]


@pytest.mark.parametrize("recordings", list(permutations([1e6, 1e7, 1e8])))
def test_recordings_paired_with_the_wrong_resistors_are_named(recordings):
    said = (1e6, 1e7, 1e8)
    sweep = load_sweep([point(r, said=s) for r, s in zip(recordings, said, strict=True)])
    assert any("voltage falls" in warning for warning in sweep.warnings) == (recordings != said)


def test_an_output_that_wanders_near_open_circuit_is_no_mismatch():
    assert load_sweep([point(1e6), point(4e7), point(1e9), point(2e9, output=0.9)]).warnings == ()


def test_the_model_is_drawn_as_power():
    points = [replace(point(r), predicted=Quantity(r * 1e-15, "J")) for r in (1e6, 1e7)]
    assert load_sweep(points).model_power.y == pytest.approx([2e-9, 2e-8], rel=1e-4)
