"""The netlists with device models in ngspice, beside the model, on five TENGs.

python benchmarks/netlists.py
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tenglab.circuits import OWN_CIRCUITS
from tenglab.model import ClosedForm, Losses
from tenglab.spice.sweeps import energy_in_spice

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from helpers.harvesters import TENGS, bare, with_real_parts

SMALL_DROP = 0.02


def near_ideal(circuit, name):
    harvester, battery = bare(circuit, name, diode_drop=SMALL_DROP)
    form = ClosedForm(circuit, harvester.teng, Losses(SMALL_DROP))
    return energy_in_spice(harvester, battery) / form.energy(battery) - 1


def real(circuit, name):
    harvester, battery = with_real_parts(circuit, name)
    return energy_in_spice(harvester, battery) / (battery * harvester.solver()(battery).charge) - 1


if __name__ == "__main__":
    print("ngspice over the model:", *TENGS)
    added = [circuit for circuit in OWN_CIRCUITS if not circuit.in_paper]
    with ThreadPoolExecutor(2) as pool:
        for compare, circuits in ((near_ideal, added), (real, OWN_CIRCUITS)):
            for circuit in circuits:
                gaps = pool.map(compare, [circuit] * len(TENGS), TENGS)
                print(compare.__name__, circuit.label, *(f"{gap:+.2%}" for gap in gaps))
