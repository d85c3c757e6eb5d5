"""The model's view of a stored run."""

from dataclasses import replace

from tenglab.bench.bench_file import parse_bench
from tenglab.bench.config import BenchConfig
from tenglab.circuits import BENNET, HALF_WAVE, OWN_CIRCUITS, SECE, SHORTED_FWR, Circuit
from tenglab.errors import InputError
from tenglab.harvesting.prediction import Harvester
from tenglab.measurements import Capacitance, EnergyPoint, Flips, Inductor, OpenCircuitVoltage
from tenglab.model import circuit_model
from tenglab.store import StoredRun

_BUILT_LIKE = {
    HALF_WAVE: Circuit.FWR,
    BENNET: Circuit.FWR,
    SHORTED_FWR: Circuit.P_SSHI,
    SECE: Circuit.S_SSHI,
}


def stored_harvesters(run: StoredRun, *, flips: bool = True) -> dict[Circuit, Harvester]:
    """The run's TENG in each circuit: those with an inductor only where it measured one.

    Without `flips`, a switched circuit keeps the bench file's parts.
    """
    capacitance, voc = run.latest(Capacitance), run.latest(OpenCircuitVoltage)
    if capacitance is None or voc is None:
        raise InputError(
            f"{run.path.name} lacks the TENG's {'V_oc' if capacitance else 'capacitance'}; "
            "use a run from `tenglab run characterize`"
        )
    bench, inductor = parse_bench(run.header.bench_text), run.latest(Inductor)
    rated = run.latest(EnergyPoint) or capacitance
    frequency = rated.frequency.value if rated.frequency else bench.motion.frequency
    measured = {result.circuit: result for result in run.all(Flips) if flips}
    reverse = {p.circuit: p.reverse_current for p in run.all(EnergyPoint) if p.reverse_current}
    harvesters: dict[Circuit, Harvester] = {}
    for circuit in circuits_to_weigh(bench, has_inductor=inductor is not None):
        if (lender := parts_lender(bench, circuit)) in harvesters:
            harvesters[circuit] = replace(harvesters[lender], circuit=circuit)
            continue
        parts, stray = bench.circuit(lender), bench.relay_capacitance
        harvester = Harvester.from_measurements(
            circuit, capacitance, voc, inductor, parts, frequency, stray, bench.circuit(Circuit.FWR)
        )
        current = reverse.get(circuit, harvester.reverse_current)
        harvester = replace(harvester, reverse_current=current)
        harvesters[circuit] = harvester.with_flips(measured.get(circuit))
    return harvesters


def circuits_to_weigh(bench: BenchConfig, *, has_inductor: bool) -> list[Circuit]:
    """tenglab's own circuits, and any other that the bench file has parts for."""
    circuits = dict.fromkeys([*OWN_CIRCUITS, *bench.circuits])
    return [c for c in circuits if has_inductor or not circuit_model(c).needs_inductor]


def parts_lender(bench: BenchConfig, circuit: Circuit) -> Circuit:
    """Itself; but one that the bench file lacks gets the parts of the paper's most like it."""
    return circuit if circuit in bench.circuits else _BUILT_LIKE.get(circuit, circuit)


def under_one_motion(run: StoredRun, condition: str | None = None) -> StoredRun:
    """Results of different motions must not be mixed, so keep one: by default the last."""
    return run.under(condition or next(reversed(run.conditions), ""))


def caveats(run: StoredRun) -> list[str]:
    """What to say beside anything that is worked out from one motion of this run."""
    taken = (f"this is for {name}; --condition picks another motion" for name in run.conditions)
    return [*taken, *run.warnings]
