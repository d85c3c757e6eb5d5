"""The TENG shorted by the electrometer: the charge that it moves, once or over many cycles."""

from dataclasses import dataclass
from typing import Annotated

from tenglab.analysis.charge import ShortCircuit, short_circuit_from_charge
from tenglab.analysis.dsp.processing import Processing
from tenglab.analysis.endurance import Endurance, endurance_trend
from tenglab.bench.wiring import Wiring
from tenglab.errors import InputError, MeasurementError
from tenglab.quantity import Quantity
from tenglab.record import QuantityLabel, Raw
from tenglab.result import Result
from tenglab.roles import Accuracy
from tenglab.run import Run
from tenglab.run.methods import Notebook, method

from . import plate

_CYCLES_PER_READING = 5.5
_RANGES = (19e-9, 190e-9, 1.9e-6, 19e-6)
_DEFAULT_POINTS = 50


@dataclass(frozen=True, kw_only=True, repr=False)
class EndurancePoint(Result):
    kind = "endurance-point"
    title = "Output"

    cycles: float
    q_sc: Annotated[Quantity, QuantityLabel("Short-circuit charge", "Q_sc")]


def short_circuit(run: Run) -> ShortCircuit:
    """Measure the transferred charge Q_sc, and from its slope the current I_sc.

    Args:
        run: The open run, which holds the bench and stores the result.
    """
    result = run.step("short circuit", lambda: record_charge(run), _evaluate)
    run.rest()
    return result


def endurance(run: Run, cycles: int = 10_000, *, every: int | None = None) -> Endurance:
    """Run the TENG for a long time, and measure Q_sc as it goes.

    Args:
        run: The open run, which holds the bench and stores the result.
        cycles: How many cycles to run.
        every: The cycles between two measurements. By default there are 50 in all.
    """
    every = endurance_spacing(cycles, every)
    frequency, points = run.motion.frequency, list[EndurancePoint]()
    stamp = None

    def acquire() -> Raw:
        nonlocal stamp
        voltmeter, counted = run.bench.voltmeter, points[-1].cycles if points else 0.0
        has_paused = not run.bench.moving
        _start(run, _RANGES[-1])  # while it only keeps the time, drift must not overload it
        if stamp is None or has_paused:
            stamp = voltmeter.read().time
        while counted + (voltmeter.read().time - stamp) * frequency < len(points) * every:
            run.bench.check()
        raw = record_charge(run)
        before, stamp = stamp, voltmeter.read().time
        return Raw(raw.traces, {**raw.settings, "cycles": counted + (stamp - before) * frequency})

    for index in range(cycles // every + 1):
        points.append(run.step(f"endurance {index}", acquire, _point))
    run.rest()
    return run.combine("endurance", points, _trend)


def endurance_spacing(cycles: int, every: int | None) -> int:
    every = every or max(cycles // _DEFAULT_POINTS, 10)
    if not 10 <= every <= cycles:
        raise InputError(f"measure every 10 to {cycles} cycles; change --every or --cycles")
    return every


def _start(run: Run, largest: float) -> Accuracy:
    """The meter first: left as a voltmeter, it would take the TENG's whole open-circuit voltage."""
    accuracy = run.bench.voltmeter.configure("C", largest)
    plate.start_motion(run, Wiring.SHORT_CIRCUIT)
    return accuracy


def record_charge(run: Run, cycles: float = _CYCLES_PER_READING) -> Raw:
    """On the lowest range that holds it, starting from the last one that did."""
    bench, frequency = run.bench, run.motion.frequency
    for largest in (r for r in _RANGES if r >= bench.session.get("charge range", 0.0)):
        accuracy = _start(run, largest)
        charge = bench.voltmeter.record(cycles / frequency)
        if not charge.clipped:
            bench.session["charge range"] = largest
            gain = Quantity.within(1.0, accuracy.gain, "", "electrometer gain")
            return Raw({"charge": charge}, {"frequency": frequency, "gain": gain.pack()})
    raise MeasurementError("the charge overloads the electrometer; measure a smaller TENG")


@method(ShortCircuit, watch="q_sc")
def _evaluate(raw: Raw, notebook: Notebook) -> ShortCircuit:
    return short_circuit_from_charge(
        raw.traces["charge"],
        area=notebook.config.sample.area,
        frequency=float(raw.settings["frequency"]),
        gain=Quantity.unpack(raw.settings["gain"]),
        label=notebook.key,
        processing=Processing(nominal=True),
    )


@method(EndurancePoint)
def _point(raw: Raw, notebook: Notebook) -> EndurancePoint:
    shorted = _evaluate.evaluate(raw, notebook)
    cycles = float(raw.settings["cycles"])
    return EndurancePoint(cycles=cycles, q_sc=shorted.q_sc, warnings=shorted.warnings)


@method(Endurance)
def _trend(raw: Raw, notebook: Notebook) -> Endurance:
    points = notebook.combined(raw, EndurancePoint)
    return endurance_trend([point.cycles for point in points], [point.q_sc for point in points])
