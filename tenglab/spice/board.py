"""The boards' switch, control circuit and inductor. docs/boards.md draws them with these names."""

import math
from collections.abc import Iterator

from tenglab.harvesting.board import (
    AUXILIARY_AREA,
    CONTROL_SUPPLY,
    FEEDBACK_RESISTOR,
    GATE_CAPACITOR,
    control_parts,
)
from tenglab.harvesting.prediction import Harvester
from tenglab.spice import parts

_LAST_STAGE = 0.3e-6  # s; about the rise of the paper's comparator
_LEAST_LOOP, _SHORTING_RESISTANCE = 1.0, 1e3  # Ω

_CONTROL = """\
* The control circuit. Its ground, com, is the MOSFETs' source. The auxiliary TENG moves with the
* main one. C1 and R1 differentiate its voltage, so V(d) changes sign as the plates turn.
.subckt {name}_control gate com gap
Xaux aux com gap plates cmin={c_min:.5g} cmax={c_max:.5g}
C1 aux d {capacitor:g}
R1 d com {resistor:g}
C2 d com {filter:g}
D7 d com clamp
D8 com d clamp
R2 h com {hysteresis_resistor:g}
R3 h out {feedback:g}
R6 h hold {hold_off_resistor:g}
C5 hold out {hold_off_capacitor:g}
XU1 h d out com comparator
C3 out gate {gate_capacitor:g}
R4 gate com {gate_resistor:g}
Cgates gate com 100p
.ends"""

_SWITCH = """\
* The switch, from a to com. The NMOS Q1 conducts at full separation, and the PMOS Q2 at contact.
* Their steering diodes end each flip after half a swing.
.subckt {name}_switch a com gate
D5 a n {name}_diode
MQ1 n gate com com nmos_switch
DQ1 com n {name}_body
D6 p a {name}_diode
MQ2 p gate com com pmos_switch
DQ2 p com {name}_body
.ends"""

_CHOKE = """\
.subckt {name}_inductor a b
L1 a wire {inductance:.6g}
Rwire wire b {wire:.5g}
Rcore a b {core:.5g}
Cwinding a b {winding:.5g}
.ends"""


def shared_parts(longest_step: float) -> Iterator[str]:
    """Once for all the boards of a netlist."""
    yield f"* A comparator on +-{CONTROL_SUPPLY:g} V. Its stages get ever faster, so that SPICE"
    yield "* slows down before an edge and does not step over the flip."
    yield ".subckt comparator plus minus out com"
    slowest = max(longest_step / 2 / _LAST_STAGE, 2.0)
    last, drive = math.ceil(math.log10(slowest)), "1000*V(plus,minus)"
    for i in range(last + 1):
        yield f"B{i} x{i} 0 V=tanh({drive})"
        yield f"R{i} x{i} y{i} {_LAST_STAGE * slowest ** (1 - i / last) / 1e-6:.3g}"
        yield f"C{i} y{i} 0 1u"  # so large that no absolute tolerance hides its error
        drive = f"{4 if i == last else 15}*V(y{i})"
    yield from (f"Bout o com V={CONTROL_SUPPLY:g}*tanh({drive})", "Rout o out 60", ".ends")
    yield parts.clamp_card("clamp") + "\n"


def subcircuits(harvester: Harvester, name: str) -> Iterator[str]:
    yield _CONTROL.format(
        name=name,
        c_min=AUXILIARY_AREA * harvester.c_min.value,
        c_max=AUXILIARY_AREA * harvester.c_max.value,
        feedback=FEEDBACK_RESISTOR,
        gate_capacitor=GATE_CAPACITOR,
        **vars(control_parts(harvester)),
    )
    yield _SWITCH.format(name=name)
    if harvester.traits.needs_inductor:
        yield _CHOKE.format(name=name, **vars(parts.Choke.of(harvester)))


def switched_branch(harvester: Harvester, name: str, common: str) -> Iterator[str]:
    """From the TENG's node `t` to the switch's `common`."""
    loop = (harvester.series_resistance + harvester.electrode_resistance).value
    if harvester.traits.needs_inductor:
        yield f"XL1 t coil {name}_inductor"
        yield "* The resistance of the switch, the electrodes and any shunt in the loop."
        yield f"Rloop coil a {max(loop, _LEAST_LOOP):.5g}"
    else:
        yield f"Rloop t a {max(loop, _SHORTING_RESISTANCE):.5g}"
    yield f"Xswitch a {common} gate {name}_switch"
    yield f"Xcontrol gate {common} gap {name}_control"
