"""A stored run's TENG and parts as a netlist."""

from collections.abc import Iterable, Mapping

from tenglab.circuits import Circuit
from tenglab.errors import InputError
from tenglab.harvesting.prediction import Harvester
from tenglab.harvesting.stored_harvesters import stored_harvesters, under_one_motion
from tenglab.measurements import EnergyPoint
from tenglab.model import ClosedForm
from tenglab.model.teng import require_positive
from tenglab.spice.behavioural import build_netlist, note_on_stand_in, stand_in
from tenglab.spice.devices import device_netlist, has_netlist
from tenglab.store import StoredRun
from tenglab.summary.agreement import best_gross

_NEVER_BUILT = "The boards have been simulated, and never built."


def netlist(
    run: StoredRun,
    circuits: Iterable[Circuit | str] = (),
    *,
    battery: float | None = None,
    ideal: bool = False,
) -> str:
    """The run's TENG in each circuit, with device models.

    Args:
        run: One that holds the TENG's capacitance and V_oc.
        circuits: Their names. By default, all that the run has the parts for.
        battery: In V. By default, the best that the run tried, or else an ideal FWR's best.
        ideal: Write ideal diodes and switches instead, for the paper's three circuits only.
    """
    run = under_one_motion(run)
    harvesters = stored_harvesters(run)
    origin = "SIMULATED: this TENG comes from the simulated bench." if run.simulated else ""
    notes = [origin, *(f"{name}: {text}" for name, text in run.header.sample.items())]
    notes += [f"motion: {condition}" for condition in run.conditions if condition]
    if not (chosen := _checked(circuits, harvesters)):
        notes += [f"{c.label} has no netlist." for c in harvesters if not has_netlist(c)]
        chosen = [c for c in harvesters if (c.in_paper if ideal else has_netlist(c))]
    if battery is not None:
        require_positive(battery=battery)
    benches = [(harvesters[c], battery or _best_battery(run, harvesters[c])) for c in chosen]
    if not ideal:
        return device_netlist(benches, [*notes, _NEVER_BUILT, *(_expected(*b) for b in benches)])
    first, stand_ins = benches[0][0], [stand_in(*bench) for bench in benches]
    notes += [note_on_stand_in(harvesters[bench.circuit], bench) for bench in stand_ins]
    return build_netlist(first.teng, stand_ins, first.motion, first.frequency, notes)


def _checked(
    names: Iterable[Circuit | str], harvesters: Mapping[Circuit, Harvester]
) -> list[Circuit]:
    circuits = list(dict.fromkeys(map(Circuit, names)))
    for circuit in circuits:
        if not has_netlist(circuit):
            raise InputError(f"there is no netlist for {circuit.label}; leave that one out")
        if circuit not in harvesters:
            raise InputError(f"{circuit.label} needs the inductor's L and R; measure it first")
    return circuits


def _best_battery(run: StoredRun, harvester: Harvester) -> float:
    points = [point for point in run.all(EnergyPoint) if point.circuit == harvester.circuit]
    if best := best_gross(points):
        return best.battery
    return float(f"{ClosedForm(Circuit.FWR, harvester.teng).battery_opt:.3g}")


def _expected(harvester: Harvester, battery: float) -> str:
    energy = battery * harvester.solver()(battery).charge
    return f"{harvester.circuit.label} into {battery:g} V: the fuller model gives {energy:.4g} J."
