import numpy as np
import pytest

from helpers.planted_pulses import recorded, steady
from tenglab.analysis import endurance_of_trace, endurance_trend
from tenglab.errors import InputError, MeasurementError
from tenglab.quantity import Quantity


def long_trace(height_of_cycle):
    values, dt = steady("sine", 4, 1000, 100, idle=1)
    return recorded(values * height_of_cycle(np.arange(len(values)) / 100 - 1), dt, noise=0.002)


def test_retention_of_a_fading_output():
    result = endurance_of_trace(long_trace(lambda n: 1 - 0.7 * n / 1000))
    assert result.retention.value == pytest.approx((1 - 0.7 * 0.95) / (1 - 0.7 * 0.05), rel=0.01)
    assert (result.cycle_count, result.reference_window) == (1000, "cycles 1 to 100")
    assert result.warnings == ()


def test_charge_that_builds_up_calls_for_a_later_window():
    trace = long_trace(lambda n: 1 - 0.6 * np.exp(-n / 50))
    assert "builds up" in endurance_of_trace(trace).warnings[0]
    later = endurance_of_trace(trace, reference=(400, 500))
    assert later.retention.value == pytest.approx(1, abs=0.002)
    assert later.warnings == ()
    with pytest.raises(InputError, match="reference window"):
        endurance_of_trace(trace, reference=(2000, 3000))


def test_a_shared_gain_cancels_in_the_retention():
    gain = Quantity.measured(1, 0.05, "", "gain")
    outputs = [Quantity.measured(v, 0.01, "V", f"reading {v}") * gain for v in (10, 9.5, 8)]
    result = endurance_trend([0, 500, 1000], outputs)
    assert result.retention.value == pytest.approx(0.8)
    assert result.retention.u == pytest.approx(0.8 * np.hypot(0.01 / 10, 0.01 / 8))
    assert result.reference.relative_u > 0.05


def test_one_output_is_no_trend():
    with pytest.raises(MeasurementError, match="two cycle counts"):
        endurance_trend([5], [Quantity(1.0, "V")])
