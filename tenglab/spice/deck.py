"""What every netlist has: its heading, the TENG, and the cycle that is counted.

It keeps to syntax that ngspice and LTspice share. Charges live on nodes where 1 V stands for 1 nC.
"""

import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tenglab.circuits import Circuit
from tenglab.model import MotionShape, Teng
from tenglab.trace import Floats
from tenglab.version import __version__

_GAP_WITHIN, _MOST_PIECES = 1e-3, 128  # each piece slows every step of SPICE
_MAX_CYCLES = 1000

_TENG = """\
* The motion. V(gap) runs from 0 at contact to 1, in straight pieces.
.subckt motion gap params: freq={frequency:.12g}
Bphase p 0 V=time*freq - floor(time*freq)
Bgap gap 0 V={start:.6f}
{pieces}
.ends

* The plates: V(plus,minus) = voc*gap - Q/C(gap). V(q) is the charge Q in nC, and starts at zero.
.subckt plates plus minus gap params: voc={v_oc:.7g} cmin={c_min:.7g} cmax={c_max:.7g}
Bteng inner minus V=voc*V(gap) - 1e-9*V(q)*(1/cmax + V(gap)*(1/cmin - 1/cmax))
Vsense inner plus 0
Fq 0 q Vsense 1
Cq q 0 1n ic=0
.ends

* Both together: the TENG as a part with two terminals, for a circuit of your own.
.subckt teng plus minus params: voc={v_oc:.7g} cmin={c_min:.7g} cmax={c_max:.7g}
+ freq={frequency:.12g}
Xmotion gap motion freq={{freq}}
Xplates plus minus gap plates voc={{voc}} cmin={{cmin}} cmax={{cmax}}
.ends

* All the circuits below share one motion.
Xmotion gap motion
"""


@dataclass(frozen=True)
class Span:
    """The cycle that is counted. It starts between two pulses, so that neither is cut."""

    frequency: float
    cycles: int
    """That go before it."""
    steps: int
    """The fewest in a cycle."""

    @property
    def step(self) -> float:
        return 1 / (self.steps * self.frequency)

    @property
    def _ends(self) -> tuple[float, float]:
        return (self.cycles + 0.25) / self.frequency, (self.cycles + 1.25) / self.frequency

    def energy(self, name: str, node: str = "taken", result: str = "energy") -> list[str]:
        """From the charge on one of the circuit's nodes, and its `_volts`."""
        counter, joules = f"{name}_{node}", f"{name}_{node}_joules"
        return [
            f"B{counter} {counter} 0 I=V({counter})*V(waiting)",
            f"B{joules} {joules} 0 V=1e-9*{name}_volts*V({counter})",
            f".meas tran {name}_{result} find V({joules}) at={self._ends[1]:.9g}",
        ]

    def extremes(self, node: str) -> list[str]:
        span = "from={:.9g} to={:.9g}".format(*self._ends)
        kinds = {"highest": "max", "lowest": "min"}
        return [f".meas tran {node}_{word} {kind} V({node}) {span}" for word, kind in kinds.items()]

    def analysis(self, options: str) -> list[str]:
        (start, stop), step = self._ends, self.step
        return [
            "* The charge counters are held at zero until the circuits have settled.",
            f"Vwaiting waiting 0 PWL(0 1 {start:.12g} 1 {start + step / 1000:.12g} 0)",
            f".options {options}",
            f".tran {step:.7g} {stop + step:.9g} 0 {step:.7g} uic",
            ".end",
            "",
        ]


def cycles_to_settle(ratio: float, within: float, more: int = 0) -> int:
    """`ratio` is the factor by which the distance from the steady state shrinks in a cycle."""
    needed = math.ceil(math.log(within, ratio)) if ratio else 0
    return 2 + min(needed + more, _MAX_CYCLES)


def prefix(circuit: Circuit) -> str:
    """Of its nodes and its results."""
    return circuit.value.replace("-", "_")


def heading(notes: Iterable[str]) -> list[str]:
    return [
        f"* A TENG and its energy extraction circuits, written by tenglab {__version__}",
        *(line for note in notes for line in _comment(note)),
        "* Run it with: ngspice -b FILE. Energies are per cycle, in J.",
        "",
    ]


def teng_subcircuits(teng: Teng, motion: MotionShape, frequency: float) -> str:
    """The two programs have no table function in common, so the gap is a sum of ramps."""
    phases, gaps = _corners(motion)
    bends = np.diff(np.diff(gaps) / np.diff(phases), prepend=0.0)
    ramps = (f"{b:+.9g}*uramp(V(p)-{p:.9g})" for b, p in zip(bends, phases, strict=False) if b)
    pieces = textwrap.fill(
        " ".join(ramps), 96, initial_indent="+ ", subsequent_indent="+ ", break_on_hyphens=False
    )
    return _TENG.format(**vars(teng), frequency=frequency, start=gaps[0], pieces=pieces)


def _corners(motion: MotionShape) -> tuple[Floats, Floats]:
    """Phase and gap at few points: both turns, and then always the one that is missed the most."""
    index = np.arange(len(motion.gap))
    kept = np.unique([0, index[-1] // 2, motion.gap.argmin(), motion.gap.argmax(), index[-1]])
    while len(kept) <= _MOST_PIECES:
        missed = np.abs(np.interp(index, kept, motion.gap[kept]) - motion.gap)
        if missed.max() < _GAP_WITHIN:
            break
        kept = np.union1d(kept, [missed.argmax()])
    return kept / index[-1], motion.gap[kept]


def _comment(text: str) -> list[str]:
    """Users' text as comment lines of plain ASCII.

    The space matters, since ngspice runs a line that starts with `*#`. So does the lack of a
    closing backslash, with which it would join the next line on.
    """
    plain = " ".join(text.split()).encode("ascii", "backslashreplace").decode()
    plain = "".join(c if c.isprintable() else "?" for c in plain)
    return ["* " + line.rstrip("\\ ") for line in textwrap.wrap(plain, 94)]
