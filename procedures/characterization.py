"""All four measurements, each building on those before it."""

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from tenglab.circuits import Circuit
from tenglab.measurements import Capacitance, EnergyPoint, Inductor, OpenCircuitVoltage
from tenglab.model import circuit_model
from tenglab.record import Record
from tenglab.run import Run
from tenglab.summary.agreement import agreement_of, by_circuit
from tenglab.trace import Axis, Curve

from .capacitance_by_phase import capacitance
from .energy_sweep import energy
from .inductor_at_resonance import inductor
from .voc_by_saturation import open_circuit_voltage

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Characterization:
    capacitance: Capacitance
    voc: OpenCircuitVoltage
    inductor: Inductor | None
    points: list[EnergyPoint]

    def __repr__(self) -> str:
        results = filter(None, (self.capacitance, self.voc, self.inductor))
        return "\n".join([*map(repr, results), agreement_of(self.points).text])

    def plot(self) -> "Figure":
        """Measured and predicted energy against the battery, on a new matplotlib figure."""
        from tenglab.report import plot_record

        axes, curves = (Axis("Battery", "V"), Axis("Energy per cycle", "J")), {}
        for circuit, points in by_circuit(self.points).items():
            x, y, u, model = np.array(
                [(p.battery, p.measured.value, p.measured.u, p.predicted.value) for p in points]
            ).T
            curves[circuit] = Curve(circuit.upper(), x, y, *axes, "points", u)
            curves[f"{circuit} model"] = Curve(f"{circuit.upper()} model", x, model, *axes, "model")
        record = Record("Energy per cycle", "energy-sweep", curves=curves)
        return plot_record(record, simulated=self.capacitance.simulated)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def characterize(
    run: Run,
    *,
    circuits: Iterable[Circuit | str] = tuple(Circuit),
    batteries: Iterable[float] | None = None,
) -> Characterization:
    """Capacitance, open-circuit voltage, the inductor if a circuit has one, then the energies.

    Args:
        run: The open run, which holds the bench and stores the result.
        circuits: Their names, in any letter case. By default, the paper's three.
        batteries: Their voltages, in V. By default 22, scaled to V_sat.
    """
    chosen = [Circuit(circuit) for circuit in circuits]
    c = capacitance(run)
    v = open_circuit_voltage(run, c)
    coil = inductor(run, c) if uses_inductor(chosen) else None
    return Characterization(
        c, v, coil, energy(run, c, v, coil, circuits=chosen, batteries=batteries)
    )


def uses_inductor(circuits: Iterable[Circuit]) -> bool:
    return any(circuit_model(circuit).needs_inductor for circuit in circuits)
