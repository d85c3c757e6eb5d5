"""The paper's three circuits with ideal parts, whose switches are fired by ideal pulses.

Bare ideal switches and diodes stall ngspice at these impedances. So every one-way path is a
behavioural source, and charges live on nodes where 1 V stands for 1 nC.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tenglab import model
from tenglab.circuits import Circuit
from tenglab.errors import InputError
from tenglab.harvesting.prediction import Harvester
from tenglab.model import MotionShape, Teng
from tenglab.model.resonator import resistance_of_alpha
from tenglab.spice.deck import Span, cycles_to_settle, heading, prefix, teng_subcircuits

_SETTLED, _STEPS = 2e-4, 500
_LEAST_ALPHA = 0.01
_OPTIONS = "method=gear reltol=1e-6 abstol=1e-9 chgtol=1e-9 trtol=1"

_PARTS = """\
* One arm of a bridge. It conducts from a to k beyond V(battery) + drop, and charges the battery.
.subckt arm a k battery params: drop=0
.func knee(v) {v > 1m ? v : (v > -1m ? (v + 1m)*(v + 1m)/4m : 0)}
Vsense a inner 0
Bflow inner k I = knee(V(inner,k) - V(battery) - drop)/100
Fbattery 0 battery Vsense 1
.ends

* The same in series with a switch, an inductor and the loop's resistance. The inductor has a mesh
* of its own, of which only the forward current is passed on, so that no node ever floats.
.subckt flip a k battery gate params: drop=0 henries=1 ohms=1
Bdrive drive 0 V = V(gate)*(V(a,k) - V(battery) - drop) - (1 - V(gate))*I(Vloop)*henries*1e4
Lloop drive middle {henries}
Rloop middle sense {ohms}
Vloop sense 0 0
Vsense a inner 0
Bflow inner k I = V(gate)*uramp(I(Vloop))
Fbattery 0 battery Vsense 1
.ends

* V(taken) is the charge that the battery has taken, in nC.
.subckt battery plus taken params: volts=1
Vcell plus 0 {volts}
Ftaken 0 taken Vcell 1
Ctaken taken 0 1n ic=0
.ends
"""


@dataclass(frozen=True)
class CircuitBench:
    """One circuit around the TENG.

    Args:
        circuit: One of the paper's three, by name in any letter case.
        battery: The battery's voltage, in V.
        diode_drop: Of one diode, in V.
        inductances: At states I and II, in H. FWR needs none.
        resistances: Of the whole loop at states I and II, in Ω.
        leak_resistance: Across the TENG, in Ω.
        capacitance: Across the TENG, in F.
        drain: A steady current out of the battery, as a bridge's diodes take it, in A.
    """

    circuit: Circuit
    battery: float
    diode_drop: float = 0.0
    inductances: tuple[float, ...] = ()
    resistances: tuple[float, ...] = ()
    leak_resistance: float = math.inf
    capacitance: float = 0.0
    drain: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "circuit", Circuit(self.circuit))
        if not self.circuit.in_paper:
            raise InputError(
                f"there is no netlist with ideal parts for {self.circuit.label}; leave that one out"
            )


def build_netlist(
    teng: Teng,
    benches: Sequence[CircuitBench],
    motion: MotionShape,
    frequency: float,
    notes: Iterable[str] = (),
) -> str:
    """Under `ngspice -b`, it settles from rest and prints `fwr_energy` and the like, in joules.

    Args:
        teng: The TENG, with single numbers as its parameters.
        benches: One for each circuit to include.
        motion: How the gap changes through one cycle.
        frequency: Of the motion, in Hz.
        notes: Lines to add as comments.
    """
    if not benches or len({bench.circuit for bench in benches}) < len(benches):
        raise InputError("a netlist holds one bench for each circuit; give one to three")
    ratio = max(_settling_ratio(teng, bench, motion, frequency) for bench in benches)
    span = Span(frequency, cycles_to_settle(ratio, _SETTLED), _STEPS)
    lines = [*heading(notes), teng_subcircuits(teng, motion, frequency), _PARTS]
    for bench in benches:
        name = prefix(bench.circuit)
        lines += [*_circuit(teng, bench, frequency), *span.energy(name), *span.extremes(name), ""]
    return "\n".join([*lines, *span.analysis(_OPTIONS)])


def stand_in(harvester: Harvester, battery: float) -> CircuitBench:
    """Fixed parts that act as the real ones do at this battery."""
    state, pulsed = harvester.solver()(battery), harvester.traits.is_pulsed
    alphas = state.kept or [alpha.value for alpha in harvester.alphas]
    diode = replace(harvester.diode, capacitance=harvester.diode_capacitance.value)
    across = harvester.stray_capacitance.value + (0 if pulsed else diode.mean_capacitance(battery))
    inductances = tuple(coil.inductance.value for coil in harvester.coils)[: len(alphas)]
    capacitances = harvester.c_max.value + across, harvester.c_min.value + across
    loops = zip(np.maximum(alphas, _LEAST_ALPHA).tolist(), inductances, capacitances, strict=False)
    conductance = (harvester.leak_conductance + harvester.surface_conductance).value
    return CircuitBench(
        harvester.circuit,
        battery,
        harvester.diode_drop.value,
        inductances,
        tuple(resistance_of_alpha(*loop) for loop in loops),
        1 / conductance if conductance > 0 else math.inf,
        across,
        0.0 if pulsed else 2 * max(harvester.reverse_current.value, 0.0),
    )


def note_on_stand_in(harvester: Harvester, bench: CircuitBench) -> str:
    state = harvester.solver()(bench.battery)
    if harvester.as_in_paper().solver()(bench.battery) == state:
        return ""
    return (
        f"{bench.circuit.label}: junctions and winding are stood in for by fixed parts, which hold "
        f"only near {bench.battery:g} V. With the real parts, the model gives "
        f"{bench.battery * state.charge:.4g} J."
    )


def _loops(teng: Teng, bench: CircuitBench) -> list[tuple[float, float, float]]:
    """L, R and C at each state."""
    if not model.circuit_model(bench.circuit).needs_inductor:
        return []
    if not len(bench.inductances) == len(bench.resistances) == 2:
        raise InputError(f"{bench.circuit.label} needs L and R; give both for each of two states")
    capacitances = teng.c_max + bench.capacitance, teng.c_min + bench.capacitance
    return list(zip(bench.inductances, bench.resistances, capacitances, strict=True))


def _settling_ratio(
    teng: Teng, bench: CircuitBench, motion: MotionShape, frequency: float
) -> float:
    alpha_1, alpha_2 = [model.alpha(*loop) for loop in _loops(teng, bench)] or (0.0, 0.0)
    return model.steady_state(
        bench.circuit,
        teng,
        bench.battery,
        motion=motion,
        frequency=frequency,
        diode_drop=bench.diode_drop,
        alpha_1=alpha_1,
        alpha_2=alpha_2,
        leak_conductance=1 / bench.leak_resistance,
    ).settling_ratio


def _circuit(teng: Teng, bench: CircuitBench, frequency: float) -> Iterator[str]:
    name, drop = prefix(bench.circuit), f"drop={2 * bench.diode_drop:.7g}"
    in_series = model.circuit_model(bench.circuit).is_pulsed
    yield f"* {bench.circuit.label}. drop is that of the two diodes that conduct together."
    yield f".param {name}_volts={bench.battery:.7g}"
    yield f"X{name} {name} 0 gap plates"
    yield f"X{name}_battery {name}_battery {name}_taken battery volts={{{name}_volts}}"
    if math.isfinite(bench.leak_resistance):
        yield f"R{name}_leak {name} 0 {bench.leak_resistance:.7g}"
    if bench.capacitance:
        yield f"C{name}_stray {name} 0 {bench.capacitance:.7g} ic=0"
    if bench.drain:
        yield f"I{name}_drain {name}_battery 0 {bench.drain:.7g}"
    if not in_series:
        yield f"X{name}_up {name} 0 {name}_battery arm {drop}"
        yield f"X{name}_down 0 {name} {name}_battery arm {drop}"
    for state, (inductance, resistance, capacitance) in enumerate(_loops(teng, bench), start=1):
        loop, on_time = f"{name}_{state}", model.switch_on_time(inductance, resistance, capacitance)
        edge, first = on_time / 200, (1.0, 0.5)[state - 1] / frequency
        timing = f"{first:.9g} {edge:.3g} {edge:.3g} {2 * on_time:.3g} {1 / frequency:.12g}"
        ends = f"0 {name}" if state == 1 else f"{name} 0"
        load = f"{name}_battery {loop} flip {drop}" if in_series else f"0 {loop} flip"
        yield f"V{loop} {loop} 0 pulse(0 1 {timing})"
        yield f"X{loop} {ends} {load} henries={inductance:.7g} ohms={max(resistance, 1e-3):.7g}"
