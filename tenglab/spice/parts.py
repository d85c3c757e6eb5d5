"""SPICE's device models, from what a run and the data sheets say of the parts."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tenglab.harvesting.prediction import Harvester
from tenglab.model.diodes import DIODES, PULSE_CURRENT, THERMAL_VOLTAGE, TRICKLE_CURRENT, Junction
from tenglab.model.parasitics import CORE_RESISTANCE, Parasitics

_LEAST_SATURATION_CURRENT = 1e-24  # so small that the drop hardly depends on the current
_IDEALITIES = (0.02, 3.0)  # a steeper diode stalls SPICE, and no real one is softer
_LEAST_CAPACITANCE = 20e-15  # without any, a blocked diode leaves its node floating

# The thresholds are those of the paper's DMN601 and DMP45H150DHE, rounded up. The gain is assumed.
MOSFETS = """\
.model nmos_switch NMOS(LEVEL=1 VTO=2 KP=0.1 IS=0)
.model pmos_switch PMOS(LEVEL=1 VTO=-3 KP=0.1 IS=0)
"""


def diode_card(name: str, harvester: Harvester) -> str:
    """One that leaks the circuit's reverse current, and has its drop at the stated current."""
    saturation = max(harvester.reverse_current.value, _LEAST_SATURATION_CURRENT)
    stated = PULSE_CURRENT if harvester.traits.is_pulsed else TRICKLE_CURRENT
    ideality = harvester.diode_drop.value / (THERMAL_VOLTAGE * math.log1p(stated / saturation))
    law = f"IS={saturation:.5g} N={np.clip(ideality, *_IDEALITIES):.5g} RS=1"
    return _card(name, law, harvester.diode, harvester.diode_capacitance.value)


def body_card(name: str, harvester: Harvester) -> str:
    """A MOSFET's body diode, which holds its capacitance."""
    return _card(name, "IS=1e-12 RS=5", Parasitics().mosfet, harvester.switch_capacitance.value)


def clamp_card(name: str) -> str:
    diode = DIODES["BAV199"]
    law = f"IS={diode.saturation_current:.5g} N={diode.ideality:.5g}"
    return _card(name, law, diode, diode.capacitance)


def _card(name: str, law: str, shape: Junction, capacitance: float) -> str:
    junction = f"CJO={max(capacitance, _LEAST_CAPACITANCE):.5g} VJ={shape.potential:g}"
    return f".model {name} D({law} {junction} M={shape.grading:g})"


@dataclass(frozen=True)
class Choke:
    """An inductance and its wire in series, with the core's loss and the winding across both."""

    inductance: float
    wire: float
    core: float
    winding: float

    @classmethod
    def of(cls, harvester: Harvester) -> Self:
        """The one that an LCR meter would read as it read this one, at both resonances."""
        winding = max(harvester.winding_capacitance.value, 0.0)
        read = np.array([(c.inductance.value, c.resistance.value) for c in harvester.coils])
        omega = 1 / np.sqrt(read[:, 0] * (harvester.c_max.value, harvester.c_min.value))
        bare = 1 / (1 / (read[:, 1] + 1j * omega * read[:, 0]) - 1j * omega * winding)
        inductance, losses, squares = float(np.mean(bare.imag / omega)), bare.real, bare.imag**2
        # Where the two readings do not tell the core's share, it has a usual ferrite's.
        told = np.diff(losses)[0] / np.diff(squares)[0] if squares[1] > 1.2 * squares[0] else 0.0
        usual = 1 / (CORE_RESISTANCE * inductance)
        conductance = min(told if told > usual / 10 else usual, float(np.min(losses / squares)))
        wire = float(np.mean(losses - conductance * squares))
        core = 1 / max(conductance, usual / 1000)
        return cls(inductance, max(wire, 1e-3), core, max(winding, _LEAST_CAPACITANCE))
