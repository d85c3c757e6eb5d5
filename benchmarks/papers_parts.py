"""What the model makes of the paper's own parts, beside its tables and its statements.

python benchmarks/papers_parts.py
"""

from scipy.optimize import brentq

from tenglab import Quantity, paper
from tenglab.bench.config import CircuitParts
from tenglab.circuits import Circuit
from tenglab.harvesting.prediction import Coil, Harvester
from tenglab.model import ClosedForm, MotionShape, Teng
from tenglab.spice.sweeps import energy_in_spice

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


def with_papers_parts(circuit, diode, switch):
    return Harvester(
        circuit=circuit,
        v_oc=TENG.v_oc,
        c_min=TENG.c_min,
        c_max=TENG.c_max,
        motion=MotionShape.sinusoid(),
        frequency=paper.FREQUENCY,
        coils=tuple(Coil(Quantity(h, "H"), Quantity(r, "Ω")) for h, r in LCR_READINGS),
        winding_capacitance=WINDING_CAPACITANCE,
    ).with_parts(CircuitParts(**switch).with_diode(diode, circuit))


def beside_the_tables():
    for circuit, diode, switch in ROWS:
        solve = with_papers_parts(circuit, diode, switch).solver()
        tables = ClosedForm(circuit, TENG, paper.loss_table(circuit))
        gaps = [f"{v * solve(v).total_charge / tables.energy(v) - 1:+.1%}" for v in BATTERIES]
        best = max(range(2, 45), key=lambda v, solve=solve: v * solve(v).total_charge)
        peak = solve(15).peak_voltage
        print(circuit.label, switch, *gaps, f"best at {best} V, {peak:.0f} V peak at 15 V")


def the_papers_statements(way, energy):
    """`energy` takes a circuit and a battery."""
    control = paper.CONTROL_POWER[Circuit.P_SSHI] / paper.FREQUENCY

    def net(volts):
        return energy(Circuit.P_SSHI, volts) - control

    pays = brentq(net, 1, 10, xtol=0.01)
    beats = brentq(lambda volts: net(volts) - energy(Circuit.FWR, volts), 5, 30, xtol=0.01)
    best = max(range(18, 41, 2), key=lambda volts: energy(Circuit.S_SSHI, volts))
    print(f"{way}: P-SSHI pays from {pays:.2f} V, beats FWR from {beats:.2f} V;", end=" ")
    print(f"S-SSHI peaks at {best} V")


if __name__ == "__main__":
    beside_the_tables()
    # The known parts alone: not the leak, which was chosen to meet the tables.
    built = {row[0]: with_papers_parts(*row) for row in (ROWS[0], ROWS[2], ROWS[4])}
    ways = {
        "its tables": lambda c, v: ClosedForm(c, TENG, paper.loss_table(c)).energy(v),
        "the fuller model": lambda c, v: v * built[c].solver()(v).total_charge,
        "ngspice": lambda c, v: energy_in_spice(built[c], v),
    }
    for way in ways.items():
        the_papers_statements(*way)
