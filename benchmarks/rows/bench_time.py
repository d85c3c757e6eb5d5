"""The default `characterize`: its time on the bench's clock, and the demo's on the wall's."""

import subprocess
import sys
import tempfile
from pathlib import Path

from harness import Row, median_seconds

from tenglab import open_run
from tenglab.circuits import Circuit
from tenglab.measurements import EnergyPoint
from tenglab.sim_instruments.physics.coil import Coil
from tenglab.sim_instruments.physics.harvester import Harvester
from tenglab.sim_instruments.physics.settled import motor_gaps, one_cycle, settle
from tenglab.sim_instruments.physics.truth import FREQUENCY, Truth

CAPTURED_CYCLES = 2
SETTLED_WITHIN = 1e-3
CHARGED_TIME_CONSTANTS = 1.5


def floor_seconds(points):
    """Two captured cycles for C_T and for each point, each point's settling, and the charge."""
    truth, gaps = Truth(), motor_gaps(Truth(), 3.0)
    cycles = CAPTURED_CYCLES
    for circuit in Circuit:
        harvester = Harvester(truth, Coil())
        for battery in (point.battery for point in points if point.circuit == circuit):
            steady = settle(truth, circuit, battery, gaps).energy
            while (
                abs(one_cycle(harvester, truth, circuit, battery, gaps) / steady - 1)
                > SETTLED_WITHIN
            ):
                cycles += 1
            cycles += CAPTURED_CYCLES
    time_constant = truth.capacitor / (2 * FREQUENCY * (truth.c_min + truth.c_max))
    return cycles / FREQUENCY + CHARGED_TIME_CONSTANTS * time_constant


def measure():
    def python(*arguments):
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    with tempfile.TemporaryDirectory() as folder:
        demo = median_seconds(
            lambda: python("-m", "tenglab", "demo", "--out", folder, "--force"), 3
        )
        run = open_run(Path(folder, "run.h5"))
    imports = median_seconds(lambda: python("-c", "import numpy, h5py, pyvisa"), 9)
    what, floor = (
        "`bench_seconds` of the default `characterize`",
        floor_seconds(run.all(EnergyPoint)),
    )
    return [
        Row(what, "the limit", run.bench_seconds, 300.0, "s", 1),
        Row(what, "the floor", run.bench_seconds, floor, "s", 2),
        Row("`tenglab demo`, wall clock", "importing numpy, h5py, pyvisa", demo, imports, "s", 60),
    ]
