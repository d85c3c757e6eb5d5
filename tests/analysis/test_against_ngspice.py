import numpy as np
import pytest

from helpers import spice_bench as spice
from tenglab.analysis.capacitance import moving_capacitance
from tenglab.analysis.energy import battery_energy
from tenglab.analysis.voc import saturation

pytestmark = pytest.mark.skipif(not spice.NGSPICE, reason="ngspice is not installed")

TENG = spice.Teng(v_oc=320.0, c_min=55e-12, beta=5.5, frequency=6.0, motion="pressed")


def assert_close(found, true, within):
    assert found.value / true == pytest.approx(1, abs=within)
    assert abs(found.sigmas_from(true)) < 4


def test_capacitance():
    rng, dt = np.random.default_rng(0), 1.3e-5
    times, *channels = spice.divider(TENG, 680e3, 1800.0, 30e-12, 2.3)
    record = [
        spice.scope(spice.sampled(times, v, 0.01, 0.38, dt), dt, rng, hum=2) for v in channels
    ]
    result = moving_capacitance([record], 680e3)
    assert_close(result.c_min, TENG.c_min, 0.005)
    assert_close(result.c_max, TENG.c_max, 0.005)


def test_v_oc():
    curve = spice.charging(TENG, 6.8e-9, 1e9, 0.3, 3.0)
    readings = spice.electrometer(*curve, np.arange(1, 50) / 17, np.random.default_rng(0), 0.003)
    parts = {"meter_resistance": 1e9, "diode_drop": 0.3, "frequency": TENG.frequency}
    assert_close(saturation(readings, TENG.c_min, TENG.c_max, **parts).v_oc, TENG.v_oc, 0.005)


@pytest.mark.parametrize(
    ("circuit", "shunt", "dt"), [("fwr", 1e5, 7e-5), ("p-sshi", 1e5, 7e-5), ("s-sshi", 100, 7e-7)]
)
def test_energy(circuit, shunt, dt):
    times, volts, energy = spice.harvesting(TENG, circuit, 20.0, shunt, 2.6)
    clean = spice.sampled(times, volts, 0.02, 0.42, dt)
    trace = spice.scope(clean, dt, np.random.default_rng(0), hum=2, mains=60.0)
    result = battery_energy([trace], 20.0, shunt)
    assert_close(result.e_cycle, energy, 0.01)
    assert_close(result.frequency, TENG.frequency, 0.001)
