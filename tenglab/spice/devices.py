"""All seven circuits with device models. In each, the TENG lies from the node `t` to `u`."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from tenglab.circuits import BENNET, HALF_WAVE, SECE, SHORTED_FWR, Circuit
from tenglab.harvesting.board import least_inductance
from tenglab.harvesting.prediction import Harvester
from tenglab.model import switch_on_time
from tenglab.spice import board, parts
from tenglab.spice.deck import Span, cycles_to_settle, heading, prefix, teng_subcircuits

_SETTLED = 1e-3
_STEPS = 2000  # with fewer, a current that stops dead at contact is counted on too long
_OPTIONS = "method=gear reltol=1e-4 abstol=1e-9 vntol=1e-4 gmin=1e-14 chgtol=1e-12 trtol=7 itl4=200"
_LOSSLESS_Q = 2000.0
_ON_A_BOARD = (Circuit.P_SSHI, Circuit.S_SSHI, SHORTED_FWR)

_BATTERY = """\
* A battery, which adds the charge that it takes to V(taken), in nC.
.subckt battery plus minus taken params: volts=1
Vcell plus minus {volts}
Ftaken 0 taken Vcell 1
.ends
"""


def device_netlist(benches: Sequence[tuple[Harvester, float]], notes: Iterable[str] = ()) -> str:
    """For one TENG: each circuit with its battery, in V. It settles from rest."""
    first = benches[0][0]
    cycles = [_cycles(harvester, battery) for harvester, battery in benches]
    span = Span(first.frequency, max(cycles), _STEPS)
    lines = [*heading(notes), teng_subcircuits(first.teng, first.motion, first.frequency), _BATTERY]
    if any(harvester.traits.has_control_signal for harvester, _ in benches):
        lines.append(parts.MOSFETS)
    if any(harvester.circuit in _ON_A_BOARD for harvester, _ in benches):
        lines += board.shared_parts(span.step)
    for (harvester, battery), own in zip(benches, cycles, strict=True):
        start = (span.cycles - own) / first.frequency
        lines += [*_bench(harvester, battery, start), *_results(harvester.circuit, span), ""]
    return "\n".join([*lines, *span.analysis(_OPTIONS)])


def has_netlist(circuit: Circuit) -> bool:
    return circuit in _CIRCUITS


def _cycles(harvester: Harvester, battery: float) -> int:
    rising = int(2 * battery / harvester.v_oc.value) * harvester.traits.builds_up_to_battery
    ratio = harvester.solver()(battery).settling_ratio
    return cycles_to_settle(ratio, _SETTLED, rising)


def _bench(harvester: Harvester, battery: float, start: float) -> Iterator[str]:
    """Its plates rest until `start`, since each flip costs SPICE thousands of steps."""
    name = prefix(harvester.circuit)
    conductance = (harvester.leak_conductance + harvester.surface_conductance).value
    yield f"* ---- {harvester.circuit.label}: {harvester.traits.description}"
    yield f".param {name}_volts={battery:.7g}"
    yield parts.diode_card(f"{name}_diode", harvester)
    if harvester.traits.has_control_signal:
        yield parts.body_card(f"{name}_body", harvester)
    if harvester.circuit in _ON_A_BOARD:
        yield from board.subcircuits(harvester, name)
    counters = ["taken", *["pulses"] * (harvester.circuit is Circuit.S_SSHI)]
    yield f".subckt {name}_bench gap terminal {' '.join(counters)}"
    yield from ("Xteng t u gap plates", "Bterminal terminal 0 V=V(t,u)")
    if conductance > 0:
        yield f"Rleak t u {1 / conductance:.5g}"
    if harvester.stray_capacitance.value > 0:
        yield f"Cstray t u {harvester.stray_capacitance.value:.5g}"
    yield from _CIRCUITS[harvester.circuit](harvester, name)
    yield from (f"C{counter} {counter} 0 1n ic=0" for counter in counters)
    yield ".ends"
    yield f"B{name}_gap {name}_gap 0 V=V(gap)" + f"*u(time-{start:.9g})" * bool(start)
    yield f"X{name} {name}_gap {name} {' '.join(f'{name}_{c}' for c in counters)} {name}_bench"


def _results(circuit: Circuit, span: Span) -> list[str]:
    name = prefix(circuit)
    if circuit is not Circuit.S_SSHI:
        return [*span.energy(name), *span.extremes(name)]
    return [*span.energy(name, "pulses"), *span.energy(name, result="total"), *span.extremes(name)]


def _fwr(harvester: Harvester, name: str) -> Iterator[str]:
    yield from (*_bridge(name, "t", "plus"), _battery(name))


def _half_wave(harvester: Harvester, name: str) -> Iterator[str]:
    yield from ("Vlow u 0 0", *_diodes(name, "t plus", "0 t"), _battery(name))


def _bennet(harvester: Harvester, name: str) -> Iterator[str]:
    yield from ("Vlow u 0 0", *_diodes(name, "low plus", "plus t", "0 low"), _battery(name))
    yield f"Xsecond t low taken battery volts={{{name}_volts}}"


def _across_the_teng(harvester: Harvester, name: str) -> Iterator[str]:
    """P-SSHI; or the shorted FWR, which is its board without the inductor."""
    yield from (*board.switched_branch(harvester, name, "u"), *_fwr(harvester, name))


def _s_sshi(harvester: Harvester, name: str) -> Iterator[str]:
    yield from board.switched_branch(harvester, name, "com")
    yield from (*_bridge(name, "com", "out"), "Vsense out plus 0", _battery(name))
    yield "* What a scope sees: the charge that flows while the gates' pulse lasts."
    yield "Bpulses 0 pulses I=I(Vsense)*(0.5 + 0.5*tanh(20*(abs(V(gate,com)) - 0.3)))"


def _sece(harvester: Harvester, name: str) -> Iterator[str]:
    teng, period = harvester.teng, 1 / harvester.frequency
    inductance = least_inductance(teng)
    across = harvester.stray_capacitance.value + harvester.diode_capacitance.value
    yield from _bridge(name, "t", "rectified")
    yield "* A buck-boost converter. Ideal pulses close its switch for a quarter of a swing."
    for state, capacitance, ends in ((1, teng.c_max, "gate half"), (2, teng.c_min, "half coil")):
        on_time = switch_on_time(inductance, 0.0, capacitance + across) / 2
        timing = f"{period / state:.9g} {on_time / 100:.3g} {on_time / 100:.3g} {on_time:.4g}"
        yield f"Vpulse{state} {ends} PULSE(0 10 {timing} {period:.12g})"
    yield from ("MQ1 rectified gate coil coil nmos_switch", f"DQ1 coil rectified {name}_body")
    yield f"L1 coil 0 {inductance:g}"
    yield f"Rcore coil 0 {_LOSSLESS_Q * math.sqrt(inductance / teng.c_min):.4g}"
    yield from (f"D5 minus coil {name}_diode", f"Vcell 0 minus {{{name}_volts}}")
    yield "* The converter's own losses are left to its efficiency, by which the charge is counted."
    yield f"Ftaken 0 taken Vcell {harvester.efficiency.value:.6g}"


def _bridge(name: str, high: str, output: str) -> Iterator[str]:
    yield from _diodes(name, f"{high} {output}", f"u {output}", f"0 {high}", "0 u")
    yield from (f"Cwire_{node} {node} 0 20f" for node in (high, "u"))


def _diodes(name: str, *ends: str) -> Iterator[str]:
    return (f"D{i} {nodes} {name}_diode" for i, nodes in enumerate(ends, 1))


def _battery(name: str) -> str:
    return f"Xbattery plus 0 taken battery volts={{{name}_volts}}"


_CIRCUITS: Mapping[Circuit, Callable[[Harvester, str], Iterator[str]]] = {
    Circuit.FWR: _fwr,
    Circuit.P_SSHI: _across_the_teng,
    Circuit.S_SSHI: _s_sshi,
    HALF_WAVE: _half_wave,
    SHORTED_FWR: _across_the_teng,
    SECE: _sece,
    BENNET: _bennet,
}
