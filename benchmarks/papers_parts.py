"""What the model makes of the paper's own parts, beside the paper's tables.

python benchmarks/papers_parts.py
"""

from tenglab import Quantity, paper
from tenglab.bench.config import CircuitParts
from tenglab.circuits import Circuit
from tenglab.harvesting.prediction import Coil, Harvester
from tenglab.model import ClosedForm, MotionShape, Teng

TENG = Teng(188.77, 97.28e-12, 239.8e-12)
LCR_READINGS = [(80.91e-3, 296.0), (87.09e-3, 395.6)]
WINDING_CAPACITANCE = 13.19e-12  # follows from those two
BATTERIES = (10, 26, 44)
MOSFETS = {"switch_capacitance": "25 pF", "switch_resistance": "304"}
ROWS = [
    (Circuit.FWR, "1N4148", {}),
    (Circuit.P_SSHI, "1N4148", {}),
    (Circuit.P_SSHI, "1N4148", MOSFETS),
    (Circuit.S_SSHI, "1N4007", {}),
    (Circuit.S_SSHI, "1N4007", MOSFETS),
    (Circuit.S_SSHI, "1N4007", MOSFETS | {"leak_resistance": "2.5G"}),
]

if __name__ == "__main__":
    for circuit, diode, switch in ROWS:
        harvester = Harvester(
            circuit=circuit,
            v_oc=TENG.v_oc,
            c_min=TENG.c_min,
            c_max=TENG.c_max,
            motion=MotionShape.sinusoid(),
            frequency=10.0,
            coils=tuple(Coil(Quantity(h, "H"), Quantity(r, "Ω")) for h, r in LCR_READINGS),
            winding_capacitance=WINDING_CAPACITANCE,
        ).with_parts(CircuitParts(**switch).with_diode(diode, circuit))
        solve, tables = harvester.solver(), ClosedForm(circuit, TENG, paper.loss_table(circuit))
        gaps = [f"{v * solve(v).total_charge / tables.energy(v) - 1:+.1%}" for v in BATTERIES]
        best = max(range(2, 45), key=lambda v, solve=solve: v * solve(v).total_charge)
        peak = solve(15).peak_voltage
        print(circuit.label, switch, *gaps, f"best at {best} V, {peak:.0f} V peak at 15 V")
