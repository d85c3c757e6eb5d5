"""Set the simulated bench and the model beside ngspice with device models.

python benchmarks/real_parts.py ../shared
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from helpers.real_parts import TENGS, Case, load_decks
from tenglab.circuits import Circuit

PARTS = [
    (Circuit.FWR, "1N4148"),
    (Circuit.P_SSHI, "1N4148"),
    (Circuit.S_SSHI, "1N4007"),
    (Circuit.S_SSHI, "BAV199"),
]

if __name__ == "__main__":
    decks = load_decks(Path(sys.argv[1]))
    print("Simulated. Each pair is the bench's and the model's error at one battery.")
    for circuit, diode in PARTS:
        for name, teng in TENGS.items():
            cells = []
            for share in (0.2, 0.5, 0.75):
                case = Case(teng, circuit, share, diode)
                true = case.in_ngspice(decks)
                errors = (found / true - 1 for found in (case.on_the_bench(), case.in_the_model()))
                cells.append(f"{case.battery:5} V: " + " ".join(f"{e:+7.2%}" for e in errors))
            print(f"{circuit.label:7}{diode:8}{name:13}", *cells, sep="  ", flush=True)
