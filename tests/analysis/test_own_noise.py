"""Independent records of one signal must agree as often as ±2u promises, and no analysis may
let one record's noise cancel another's."""

from itertools import combinations

import numpy as np
import pytest

from helpers.planted_pulses import bridge_charging, recorded, teng_on_resistor, train
from tenglab import Quantity, analysis

VOLTS, CHARGE, DT = teng_on_resistor(1e8, cycles=12, samples_per_cycle=400)
CHARGING = bridge_charging(10e-9, lambda phase: np.sin(np.pi * phase) ** 2, 40, 40, idle=0)


def sine(seed, unit="V"):
    return recorded(
        20 * np.sin(8 * np.pi * np.arange(5000) * 1e-3), 1e-3, noise=0.3, seed=seed, unit=unit
    )


def taps(seed, unit="V"):
    """Twenty cycles whose heights scatter by 5 %."""
    starts = np.arange(-1, 21) / 4 - 0.2
    heights = 1 + 0.05 * np.random.default_rng([seed, 1]).standard_normal(len(starts))
    values = train("press and release", starts, 4, 5, 5e-4, heights)
    return recorded(values, 5e-4, noise=0.01, seed=seed, unit=unit)


def divider(seed):
    times = np.arange(20_000) * 1e-5
    source = 5 * np.exp(2j * np.pi * 8e3 * times)
    elastance = 1 / 300e-12 + np.sin(20 * np.pi * times) ** 2 / 150e-12
    across = source / (1 + elastance / (2j * np.pi * 8e3 * 1e5))
    return [
        recorded(v.real, 1e-5, noise=0.02, seed=[seed, i]) for i, v in enumerate((source, across))
    ]


def bridge_current(seed):
    turn = np.arange(8000) / 2003.7 % 1
    humps = 0.2 * np.abs(np.sin(2 * np.pi * turn)) * (2 * turn % 1 > 0.3) * (1 - 0.3 * (turn > 0.5))
    return recorded(humps, 5e-5, noise=1e-3, seed=seed)


def outputs(seed):
    values = 1 + 0.01 * np.random.default_rng(seed).standard_normal(40)
    return [Quantity(value, "C") for value in values]


ANALYSES = {
    "battery_energy": lambda s: analysis.battery_energy([bridge_current(s)], 15, 1e5),
    "capacitor_charging": lambda s: analysis.capacitor_charging(
        recorded(*CHARGING, noise=0.01, seed=s), 10e-9
    ),
    "cycle_statistics": lambda s: analysis.cycle_statistics(taps(s)),
    "endurance_of_trace": lambda s: analysis.endurance_of_trace(taps(s)),
    "endurance_trend": lambda s: analysis.endurance_trend(range(40), outputs(s)),
    "load_power": lambda s: analysis.load_power(sine(s), 1e7),
    "moving_capacitance": lambda s: analysis.moving_capacitance([divider(s)], 1e5),
    "peak_values": lambda s: analysis.peak_values(taps(s)),
    "saturation": lambda s: analysis.saturation(
        recorded(*CHARGING, noise=0.01, seed=s), 97e-12, 240e-12, frequency=5
    ),
    "short_circuit": lambda s: analysis.short_circuit(taps(s, "A")),
    "short_circuit_from_charge": lambda s: analysis.short_circuit_from_charge(sine(s, "C")),
    "vq_loop": lambda s: analysis.vq_loop(
        recorded(VOLTS, DT, noise=0.5, seed=[s, 0]),
        recorded(CHARGE, DT, unit="C", noise=1e-10, seed=[s, 1]),
    ),
}
OF_THE_METHOD = {
    "bridge taken as ideal",
    "shape of the ripple",
    "diode capacitance, not given",
    "bandwidth",
}


def test_every_analysis_of_data_is_tried_here():
    adds_no_noise = {"clipping_warning", "figures_of_merit", "load_sweep"}
    assert set(ANALYSES) == set(analysis.__all__) - {"Processing"} - adds_no_noise


@pytest.mark.parametrize("name", ANALYSES)
def test_two_records_share_no_noise_and_one_record_shares_all(name):
    first, second, again = (ANALYSES[name](seed).quantities for seed in (0, 1, 0))
    assert any(quantity.u for quantity in first.values())
    for field, quantity in first.items():
        assert quantity.errors.keys() & second[field].errors.keys() <= OF_THE_METHOD
        assert (quantity - again[field]).u == 0


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("load_power", "p_mean"),
        ("load_power", "frequency"),
        ("peak_values", "peak_to_peak"),
        ("short_circuit", "i_sc"),
        ("endurance_of_trace", "retention"),
    ],
)
def test_about_95_per_cent_of_pairs_agree(name, field):
    found = [ANALYSES[name](seed).quantities[field] for seed in range(80)]
    # The pairs of 80 records give that share to about ±0.02.
    share = np.mean([a.agrees_with(b) for a, b in combinations(found, 2)])
    assert share == pytest.approx(0.954, abs=0.04)


def test_a_part_stays_shared_between_records():
    resistor = Quantity.within(1e7, 5e5, "Ω", "resistor")
    first, second = (analysis.load_power(sine(seed), resistor).p_mean for seed in (0, 1))
    assert first.relative_u == pytest.approx(0.05 / np.sqrt(3), rel=0.01)
    assert 1e-4 < (first / second).u < 2e-3
