import numpy as np
import pytest

from helpers.planted_pulses import recorded, teng_on_resistor
from tenglab.analysis import figures_of_merit, vq_loop
from tenglab.errors import InputError
from tenglab.quantity import Quantity

EPSILON_0 = 8.854188e-12
ANGLE = np.linspace(0, 40 * np.pi, 8000, endpoint=False) + 1


@pytest.mark.parametrize("unit", ["C", "A"])
def test_the_area_is_the_heat_in_the_resistor(unit):
    volts, charge, dt = teng_on_resistor(1e8, cycles=8)
    second = charge + np.linspace(0, 1e-8, len(charge)) if unit == "C" else -volts / 1e8 + 1e-7
    result = vq_loop(
        recorded(volts, dt, noise=0.3, offset=2.0),
        recorded(second, dt, unit=unit, noise=0.002 * np.ptp(second), seed=1),
    )
    assert result.e_cycle.value == pytest.approx(np.sum(volts**2) * dt / 8e8, rel=0.004)
    assert result.q_peak_to_peak.value == pytest.approx(np.ptp(charge), rel=0.005)


def test_skew_is_undone_and_its_tolerance_carried():
    voltage = recorded(np.cos(ANGLE), 1e-3)
    late = recorded(np.cos(ANGLE - 0.1 - 5 * np.pi * 2e-3), 1e-3, unit="C")
    assert "skew" in vq_loop(voltage, late).warnings[0]
    area = vq_loop(voltage, late, skew=Quantity.measured(2e-3, 1e-4, "s", "skew")).e_cycle
    assert area.value == pytest.approx(np.pi * np.sin(0.1), rel=0.001)
    assert area.u == pytest.approx(np.pi * np.cos(0.1) * 5 * np.pi * 1e-4, rel=0.01)


def test_the_first_unsteady_loops_are_left_out():
    growth = 1 - 0.5 * np.exp(-ANGLE / 8)
    result = vq_loop(
        recorded(growth * np.cos(ANGLE), 1e-3), recorded(np.sin(ANGLE), 1e-3, unit="C")
    )
    assert result.e_cycle.value == pytest.approx(np.pi, rel=0.003)
    assert "steady" in result.warnings[-1]


def test_a_second_voltage_is_no_charge():
    voltage = recorded(np.cos(ANGLE), 1e-3)
    with pytest.raises(InputError, match="--capacitor"):
        vq_loop(voltage, voltage)


@pytest.mark.parametrize("dielectric", [1e-9, 50e-6, 1e-3])
def test_merit_of_parallel_plates(dielectric):
    sigma, area, stroke = 50e-6, 1e-3, 1e-3
    share = stroke / (stroke + dielectric)
    q_sc, v_oc = sigma * area * share, sigma * stroke / EPSILON_0
    c_min, c_max = EPSILON_0 * area / (stroke + dielectric), EPSILON_0 * area / dielectric
    merit = figures_of_merit(
        q_sc=q_sc, v_oc=v_oc, v_prime=q_sc / c_max, area=area, stroke=stroke, charge_density=sigma
    )
    # A switch that closes at each end of the stroke empties the TENG's capacitance there.
    assert merit.e_max.value == pytest.approx(c_min * v_oc**2 / 2 + q_sc**2 / (2 * c_max))
    assert merit.fom_s.value == pytest.approx(share * (2 - share))
    assert merit.fom_p.value == pytest.approx(share * (2 - share) * sigma**2, rel=1e-6, abs=0)
    assert merit.warnings == ()
