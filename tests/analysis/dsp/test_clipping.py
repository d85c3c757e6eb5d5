from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers.planted_pulses import SHAPES, bridge_charging, recorded, steady
from tenglab.analysis.dsp.clipping import clipping_warning

shapes = st.sampled_from(sorted(SHAPES))
recorders = st.fixed_dictionaries(
    {
        "noise": st.sampled_from([0, 0.001, 0.004, 0.02]),
        "bits": st.sampled_from([0, 8, 12, 16]),
        "seed": st.integers(0, 100),
    }
)


@given(shapes, recorders, st.floats(200, 3000))
def test_a_healthy_trace_raises_no_alarm(shape, recorder, samples_per_cycle):
    assert clipping_warning(recorded(*steady(shape, 2, 6, samples_per_cycle), **recorder)) is None


@given(st.sampled_from(["sine", "decays", "alike halves"]), recorders, st.sampled_from([1, -1]))
def test_flat_tops_are_found_without_rails(shape, recorder, sign):
    trace = recorded(*steady(shape, 2, 6, 2003.7), **recorder)
    limit = np.array(0.7 * trace.codes.max()).astype(trace.codes.dtype)
    clipped = replace(trace, codes=sign * np.minimum(trace.codes, limit))
    assert "clipped" in clipping_warning(clipped)


@pytest.mark.parametrize("noise", [0, 0.001, 0.01])
def test_plateaus_and_a_flat_zero_are_natural(noise):
    square = 5.0 * (np.arange(4000) % 1000 < 500)
    assert clipping_warning(recorded(square, 1e-3, noise=noise, bits=8)) is None
    rectified = recorded(*steady("sine", 2, 5), noise=noise)
    assert clipping_warning(replace(rectified, codes=rectified.codes.clip(0))) is None
    staircase = bridge_charging(1e-6, SHAPES["plateau"], 20)
    assert clipping_warning(recorded(*staircase, noise=noise)) is None


def test_a_quiet_baseline_off_zero_is_natural():
    assert (
        clipping_warning(recorded(*steady("droplet", 4, 10, 285.3), offset=-0.1, bits=12)) is None
    )


def test_one_sample_on_the_rails_is_enough():
    trace = recorded(*steady("sine", 2, 3), noise=0.01)
    assert "1 samples" in clipping_warning(replace(trace, rails=(-9.0, trace.codes.max())))
