"""One settled operating point of the simulated bench, beside ngspice on the same circuit."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from harness import Row, median_seconds

from tenglab.circuits import Circuit
from tenglab.model import MotionShape, Teng
from tenglab.sim_instruments.physics.coil import _ring, plain_coil
from tenglab.sim_instruments.physics.settled import settle
from tenglab.sim_instruments.physics.truth import FREQUENCY, Truth
from tenglab.spice import CircuitBench, build_netlist

CIRCUIT = Circuit.S_SSHI  # the slowest to settle
BATTERY = 26.0
COIL = plain_coil(0.085, 346.0)


def stepped_energy():
    _ring.cache_clear()
    return settle(Truth().ideal(), CIRCUIT, BATTERY, coil=COIL).energy


def netlist():
    truth = Truth().ideal()
    parts = truth.circuits[CIRCUIT]
    loop = COIL.resistance + parts.switch_resistance + parts.shunt
    bench = CircuitBench(
        CIRCUIT,
        BATTERY,
        parts.diode_drop,
        (COIL.inductance,) * 2,
        (loop,) * 2,
        parts.leak_resistance,
    )
    teng = Teng(truth.v_oc, truth.c_min, truth.c_max)
    return build_netlist(teng, [bench], MotionShape.sinusoid(), FREQUENCY)


def spice_energy(path):
    done = subprocess.run(["ngspice", "-b", path], check=True, capture_output=True, text=True)
    return float(re.search(r"s_sshi_energy\s*=\s*(\S+)", done.stdout)[1])


def measure() -> list[Row]:
    if not shutil.which("ngspice"):
        raise FileNotFoundError("ngspice is not on the path")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "point.cir")
        path.write_text(netlist(), encoding="ascii")
        rival, reference = median_seconds(lambda: spice_energy(path), 3), spice_energy(path)
    ours, gap = median_seconds(stepped_energy, 15), abs(stepped_energy() - reference)
    return [
        Row("A settled S-SSHI point, simulated", "ngspice", ours, rival, "s", 1 / 100),
        Row("Its distance from ngspice's energy", "that energy", gap, reference, "J", 0.005),
    ]
