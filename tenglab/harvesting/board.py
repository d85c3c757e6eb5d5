"""The sizes and ratings of an SSHI board's parts, for one TENG. docs/boards.md has the reasons."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from tenglab.circuits import Circuit
from tenglab.harvesting.prediction import Coil, Harvester
from tenglab.model import Teng, switch_on_time
from tenglab.quantity import Quantity
from tenglab.record import QuantityLabel
from tenglab.result import Result
from tenglab.units import format_value

BOARDS = (Circuit.P_SSHI, Circuit.S_SSHI)

AUXILIARY_AREA = 1 / 8
"""Of the main TENG's, as in the paper."""
CONTROL_SUPPLY = 2.4
"""To each side of the control's ground. The paper's TS881 comparator stands 5.5 V in all."""
GATE_CAPACITOR, FEEDBACK_RESISTOR = 2.2e-9, 100e6

_E6 = np.array([1.0, 1.5, 2.2, 3.3, 4.7, 6.8])
_MARGIN = 2.0  # on each voltage and current
_SWITCH_RESISTANCE = 300.0  # the paper's loops have this much beyond the inductor's own
_IMPEDANCE_OVER_SWITCH = 50.0  # so that the switch costs 3 % of each flip
_GOOD_QUALITY = 60.0  # the paper's inductor has 62
_STRAY_SHARE, _DIODE_SHARE = 0.15, 0.05  # of C_min
_DRAINED_SHARE, _RIPPLE = 0.01, 0.002
_PULSED_SHUNT_SHARE, _SHUNT_DROP, _LARGEST_SHUNT = 0.006, 0.02, 220e3
_SMALLEST_CAPACITOR, _LARGEST_RESISTOR = 2.2e-12, 100e6
_FILTER_DELAY = 0.02  # radians of the motion
_HYSTERESIS = 0.03  # of the signal's peak, which makes the switch 0.5 % of a cycle late
_HOLD_OFF = 0.07  # cycles, as a time constant: it outlasts a bounce, and is gone by the next turn
_FAINTEST_SIGNAL = 0.1  # V; the TS881's offset is up to 6 mV
_BEST_PMOS = 600.0  # V
_GATE_RESISTOR, _GATE_OVER_FLIP = 100e3, 10.0


@dataclass(frozen=True, kw_only=True)
class Control:
    """The parts that turn the auxiliary TENG's voltage into the gates' pulses, in SI units."""

    capacitor: float
    resistor: float
    """These two make the differentiator."""
    filter: float
    """Across that resistor, against the pickup of a flip."""
    hysteresis_resistor: float
    hold_off_resistor: float
    hold_off_capacitor: float
    """These two keep a bouncing plate from firing the switch again."""
    gate_resistor: float
    signal: float
    """About the peak at the comparator's input."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Board(Result):
    kind = "board"
    title = "Parts of the board"

    circuit: str
    switch_voltage: Annotated[Quantity, QuantityLabel("MOSFETs and steering diodes stand")]
    pulse_current: Annotated[Quantity, QuantityLabel("They and the inductor carry")]
    bridge_voltage: Annotated[Quantity, QuantityLabel("Bridge and reservoir stand")]
    reverse_current: Annotated[Quantity, QuantityLabel("Diode's reverse current, at most")]
    diode_capacitance: Annotated[Quantity, QuantityLabel("Diode's capacitance, at most")]
    inductance: Annotated[Quantity, QuantityLabel("Inductance, at least")]
    winding_capacitance: Annotated[Quantity, QuantityLabel("Its winding capacitance, at most")]
    differentiator_capacitor: Annotated[Quantity, QuantityLabel("Differentiator's C1")]
    differentiator_resistor: Annotated[Quantity, QuantityLabel("Differentiator's R1")]
    filter_capacitor: Annotated[Quantity, QuantityLabel("Filter C2")]
    hysteresis_resistor: Annotated[Quantity, QuantityLabel("Hysteresis R2")]
    hold_off_resistor: Annotated[Quantity, QuantityLabel("Hold-off R6")]
    hold_off_capacitor: Annotated[Quantity, QuantityLabel("Hold-off C5")]
    gate_resistor: Annotated[Quantity, QuantityLabel("Gate resistor R4")]
    shunt: Annotated[Quantity, QuantityLabel("Shunt R5")]
    reservoir: Annotated[Quantity, QuantityLabel("Reservoir C4")]


def size_board(harvester: Harvester, battery: float) -> Board:
    """For any battery from flat up to this one."""
    teng, pulsed = harvester.teng, harvester.traits.is_pulsed
    strongest = harvester.at_its_strongest().solver()
    here, flat = strongest(battery), strongest(0.0)
    # The first stroke meets an open switch.
    peak = max(here.peak_voltage, flat.peak_voltage, teng.v_oc * pulsed)
    impedance = math.sqrt(harvester.coils[0].inductance.value / teng.c_max)
    charge = max(here.charge, flat.charge / 10, 1e-15)
    if pulsed:
        shunt = _PULSED_SHUNT_SHARE * impedance
    else:
        shunt = min(_SHUNT_DROP * battery / _largest_current(harvester), _LARGEST_SHUNT)
    control = control_parts(harvester)
    return Board(
        circuit=harvester.circuit.value,
        switch_voltage=_rating(_MARGIN * peak, "V"),
        pulse_current=_rating(_MARGIN * peak / impedance, "A"),
        bridge_voltage=_rating(_MARGIN * battery, "V"),
        reverse_current=_rating(_DRAINED_SHARE * charge * harvester.frequency / 2, "A"),
        diode_capacitance=_rating(_DIODE_SHARE * teng.c_min, "F"),
        inductance=Quantity(least_inductance(teng), "H"),
        winding_capacitance=_rating(_STRAY_SHARE * teng.c_min, "F"),
        differentiator_capacitor=Quantity(control.capacitor, "F"),
        differentiator_resistor=Quantity(control.resistor, "Ω"),
        filter_capacitor=Quantity(control.filter, "F"),
        hysteresis_resistor=Quantity(control.hysteresis_resistor, "Ω"),
        hold_off_resistor=Quantity(control.hold_off_resistor, "Ω"),
        hold_off_capacitor=Quantity(control.hold_off_capacitor, "F"),
        gate_resistor=Quantity(control.gate_resistor, "Ω"),
        shunt=Quantity(_stocked(shunt), "Ω"),
        reservoir=Quantity(_stocked(charge / (_RIPPLE * battery)), "F"),
        warnings=tuple(_difficulties(harvester.circuit, peak, control)),
    )


def control_parts(harvester: Harvester) -> Control:
    """For a signal of about 1 V at the comparator."""
    teng, frequency = harvester.teng, harvester.frequency
    auxiliary = AUXILIARY_AREA * teng.c_min
    capacitor = _stocked(max(auxiliary / 2, _SMALLEST_CAPACITOR))
    charge = teng.v_oc / (1 / auxiliary + 1 / capacitor)
    resistor = _stocked(min(1 / (math.pi * frequency * charge), _LARGEST_RESISTOR))
    signal = math.pi * frequency * charge * resistor
    hysteresis = _stocked(FEEDBACK_RESISTOR * _HYSTERESIS * signal / CONTROL_SUPPLY)
    hold_off = _stocked(3 * hysteresis / signal)  # an edge then lifts the threshold past the signal
    smoothing = _FILTER_DELAY / (2 * math.pi * frequency * resistor)
    coils = harvester.coils
    flip = switch_on_time(coils[0].inductance.value, 0.0, teng.c_max) if coils else 0.0
    return Control(
        capacitor=capacitor,
        resistor=resistor,
        filter=_stocked(max(smoothing, 2 * _SMALLEST_CAPACITOR)),
        hysteresis_resistor=hysteresis,
        hold_off_resistor=hold_off,
        hold_off_capacitor=_stocked(_HOLD_OFF / (frequency * (hysteresis + hold_off))),
        signal=signal,
        gate_resistor=_stocked(max(_GATE_RESISTOR, _GATE_OVER_FLIP * flip / GATE_CAPACITOR)),
    )


def least_inductance(teng: Teng) -> float:
    return _stocked((_IMPEDANCE_OVER_SWITCH * _SWITCH_RESISTANCE) ** 2 * teng.c_max)


def with_a_good_inductor(harvester: Harvester) -> Harvester:
    """For a lab that has none yet: the least inductance, and about the Q of the paper's."""
    teng, inductance = harvester.teng, least_inductance(harvester.teng)
    resistance = math.sqrt(inductance / teng.c_max) / _GOOD_QUALITY
    coil = Coil(Quantity(inductance, "H"), Quantity(resistance, "Ω"))
    winding = Quantity(_STRAY_SHARE * teng.c_min, "F")
    return replace(harvester, coils=(coil, coil), winding_capacitance=winding)


def _difficulties(circuit: Circuit, peak: float, control: Control) -> Iterator[str]:
    if peak > _BEST_PMOS:
        yield (
            f"{circuit.label}'s board can reach {format_value(peak, 'V', digits=2)}, and P-channel "
            f"MOSFETs end near {_BEST_PMOS:g} V; put a clamp across the TENG"
        )
    if control.signal < _FAINTEST_SIGNAL:
        yield (
            f"{circuit.label}'s comparator would get only "
            f"{format_value(control.signal, 'V', digits=2)}; use a larger auxiliary TENG"
        )


def _largest_current(harvester: Harvester) -> float:
    """Into a flat battery."""
    gap = harvester.motion.gap
    charge = harvester.teng.v_oc * gap * harvester.teng.capacitance(gap)
    return float(np.abs(np.diff(charge)).max()) * (len(gap) - 1) * harvester.frequency


def _stocked(value: float) -> float:
    """The nearest value of the E6 series, which every supplier has."""
    decade = 10.0 ** math.floor(math.log10(value))
    options = np.append(_E6, 10.0) * decade
    return float(f"{options[np.abs(np.log(options / value)).argmin()]:.2g}")


def _rating(value: float, unit: str) -> Quantity:
    return Quantity(float(f"{value:.2g}"), unit)
