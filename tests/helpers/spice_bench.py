"""Captures with known answers: ngspice transients, as a scope or an electrometer would save them.

The netlists share nothing with the product, so that agreement with them is evidence.
"""

import math
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tenglab.trace import Trace

NGSPICE = shutil.which("ngspice")
MOTIONS = ("sine", "pressed", "paused", "triangle", "lopsided")


@dataclass(frozen=True)
class Teng:
    v_oc: float = 150.0
    c_min: float = 80e-12
    beta: float = 3.0
    frequency: float = 10.0
    motion: str = "sine"

    @classmethod
    def draw(cls, rng, motion):
        v_oc, c_min, beta, frequency = np.exp(
            rng.uniform(np.log([50, 40e-12, 1.3, 2]), np.log([400, 300e-12, 7, 20]))
        )
        return cls(v_oc, c_min, beta, rng.choice([frequency, 5.0, 10.0]), motion)

    @property
    def c_max(self):
        return self.beta * self.c_min

    @property
    def v_sat(self):
        return self.v_oc / (1 + self.beta)

    @property
    def apart_at(self):
        """The phase of full separation; contact is at 0."""
        return 0.4 if self.motion == "lopsided" else 0.5

    def netlist(self, low="0", high="t"):
        """The TENG between two nodes. Node q holds its charge in nC, and x the gap from 0 to 1."""
        turn = f"(time*{self.frequency}-floor(time*{self.frequency}))"
        ramp = f"min({turn}/{self.apart_at},(1-{turn})/{1 - self.apart_at})"
        gap = {
            "sine": f"(1-cos(pi*{ramp}))/2",
            "lopsided": f"(1-cos(pi*{ramp}))/2",
            "pressed": f"max((1-cos(pi*{ramp}))/2-0.04,0)/0.96",
            "paused": f"(1-cos(pi*min(max(({ramp}-0.15)/0.75,0),1)))/2",
            "triangle": ramp,
        }[self.motion]
        elastance = f"(1+{self.beta - 1}*v(x))/{self.c_max * 1e9}"
        return f"""
Bx x 0 V={gap}
Bt inner {low} V={self.v_oc}*v(x)-v(q)*{elastance}
Vt inner {high} 0
Bq 0 q I=1e3*i(Vt)
Cq q 0 1u
"""


def transient(netlist, nodes, step, stop, method="gear"):
    """Times, and the voltage of each node."""
    saved = " ".join(f"v({node})" for node in nodes)
    deck = f"""capture
{netlist}
.options method={method} reltol=1e-5
.save {saved}
.tran {step} {stop} 0 {step} uic
.end
"""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.cir").write_text(deck, encoding="ascii")
        command = [NGSPICE, "-b", "-r", "out.raw", "in.cir"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=120)
        header, data = Path(folder, "out.raw").read_bytes().split(b"Binary:\n", 1)
    table = np.frombuffer(data).reshape(-1, len(nodes) + 1).T
    order = sorted(nodes, key=lambda node: header.index(f"\tv({node})\t".encode()))
    return table[0], *(table[1 + order.index(node)] for node in nodes)


def divider(teng, resistor, carrier, probe, cycles):
    """Times, the source, and the voltage on the resistor with `probe` farads across it."""
    parts = f"Va a 0 SIN(0 5 {carrier})\nR b 0 {resistor}\nCp b 0 {probe}"
    netlist = teng.netlist("a", "b") + parts
    return transient(netlist, ["a", "b"], 1 / (150 * carrier), cycles / teng.frequency, "trap")


def _bridge(level, resistance):
    """A bridge into `level` volts, with a rounded knee. Node out holds its current in µA."""
    over = f"uramp(abs(v(t))-({level}))"
    return f"""
Bout out 0 V=1e6*{over}*{over}/({over}+0.002)/{resistance}
Bbridge t 0 I=1e-6*v(out)*sgn(v(t))
"""


def charging(teng, capacitor, meter, drop, seconds):
    """Times, and the voltage of a capacitor that the TENG charges from empty."""
    parts = f"Bc 0 c I=1e-6*v(out)\nC c 0 {capacitor}\nRm c 0 {meter}"
    netlist = teng.netlist() + _bridge(f"v(c)+{2 * drop}", 2e4) + parts
    # Backward Euler, with a breakpoint at each turn: higher orders overshoot a stroke's corners.
    period = 1 / teng.frequency
    rise = teng.apart_at * period
    netlist += f"\nVturns turns 0 PULSE(0 1 0 {rise} {0.99 * (period - rise)} 1u {period})"
    return transient(netlist, ["c"], period / 600, seconds, "gear maxord=1")


def _switch(teng, inductance, resistance, cycles):
    """Node on is 1 for half a resonance at full separation, and −1 for one at contact."""
    points = ["0 0"]
    for k in range(1, 2 * math.ceil(cycles)):
        capacitance, sign = (teng.c_min, 1) if k % 2 else (teng.c_max, -1)
        width = math.pi / math.sqrt(
            1 / (inductance * capacitance) - (resistance / inductance) ** 2 / 4
        )
        start = (k // 2 + k % 2 * teng.apart_at) / teng.frequency
        # Each corner is a breakpoint, which makes ngspice step finely through the pulse.
        inside = [f"{start + width * x:.12g} {sign}" for x in np.linspace(1e-3, 1, 60)]
        points += [f"{start:.12g} 0", *inside, f"{start + width * 1.001:.12g} 0"]
    return "Von on 0 PWL(" + "\n+ ".join(points) + ")\n"


def harvesting(teng, circuit, battery, shunt, cycles, inductance=0.08):
    """Times and the shunt's voltage over the last `cycles`, and the true energy per cycle."""
    settling = 14 if circuit == "s-sshi" else 3
    resistance = 0.2 * math.sqrt(inductance / teng.c_min)
    netlist = teng.netlist()
    if circuit != "s-sshi":
        netlist += _bridge(battery, shunt)
    if circuit != "fwr":
        against = f"-v(on)*{battery}" if circuit == "s-sshi" else ""
        netlist += _switch(teng, inductance, resistance, settling + cycles) + (
            f"Bl l 0 V=abs(v(on))*v(t){against}\nL l m {inductance}\nRl m 0 {resistance}\n"
            f"Bs t 0 I=abs(v(on))*v(m)/{resistance}\n"
        )
    if circuit == "s-sshi":
        netlist += f"Bout out 0 V=1e6*v(on)*v(m)/{resistance}\n"
    period = 1 / teng.frequency
    times, microamperes = transient(netlist, ["out"], period / 4000, (settling + cycles) * period)
    steps = np.diff(times) * (microamperes[1:] + microamperes[:-1]) / 2e6
    whole = math.floor(cycles - 0.25)
    bounds = (settling + 0.25 + np.array([0, whole])) * period
    first, last = np.interp(bounds, times[1:], np.cumsum(steps))
    return times - settling * period, microamperes * 1e-6 * shunt, battery * (last - first) / whole


def scope(volts, dt, rng, *, name="CH1", hum=0.0, mains=50.0, noise=0.6, offset=2.3):
    """8-bit codes that fill most of the screen. `hum`, `noise` and `offset` are in codes."""
    step = np.ptp(volts) / 204
    centre = (volts.max() + volts.min()) / 2
    angle = 2 * np.pi * mains * dt * np.arange(len(volts)) + rng.uniform(0, 2 * np.pi)
    codes = (volts - centre) / step + offset + hum * np.sin(angle)
    codes = np.rint(codes + rng.normal(0, noise, len(volts))).clip(-128, 127).astype(np.int8)
    return Trace(name, "V", codes, dt, scale=step, offset=centre, rails=(-128, 127))


def sampled(times, volts, start, stop, dt):
    return np.interp(np.arange(start, stop, dt), times, volts)


def electrometer(times, volts, stamps, rng, noise, aperture=0.02):
    """Readings that each integrate for `aperture` seconds."""
    within = stamps[:, None] + aperture * np.linspace(-0.45, 0.45, 10)
    readings = np.interp(within, times, volts).mean(axis=1) + rng.normal(0, noise, len(stamps))
    return Trace("Voltage", "V", readings, float(np.median(np.diff(stamps))), stamps=stamps)
