"""`tenglab advise`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from tenglab import paper
from tenglab.bench.bench_file import check_bench, parse_bench, read_bench_text
from tenglab.bench.config import BenchConfig, CircuitParts
from tenglab.circuits import Circuit
from tenglab.cli.advise.answer import advice_json, print_advice
from tenglab.cli.options import (
    FILE,
    OUT_FILE,
    Part,
    Value,
    condition_option,
    force_option,
    json_option,
)
from tenglab.cli.output import print_json, save_plot
from tenglab.errors import InputError
from tenglab.harvesting import advice
from tenglab.harvesting.board import BOARDS, size_board, with_a_good_inductor
from tenglab.harvesting.cautions import Gap
from tenglab.harvesting.prediction import Coil, Harvester
from tenglab.harvesting.stored_harvesters import (
    caveats,
    circuits_to_weigh,
    parts_lender,
    stored_harvesters,
    under_one_motion,
)
from tenglab.measurements import EnergyPoint
from tenglab.model import ClosedForm, MotionShape, circuit_model
from tenglab.quantity import Quantity
from tenglab.store import StoredRun, open_run
from tenglab.store.overwriting import require_plot_name
from tenglab.summary.agreement import by_circuit

_REPLACED_BY = {
    "diode_drop": {"diode", "diode_drop"},
    "reverse_current": {"diode"},
    "diode_capacitance": {"diode"},
    "switch_capacitance": {"switch_capacitance"},
    "electrode_resistance": set[str](),
    "series_resistance": {"switch_resistance"},
    "leak_conductance": {"leak_resistance"},
}


@click.command()
@click.argument("run_file", metavar="[RUN]", type=FILE, required=False)
@click.option("--battery", type=Value("V"), help="[default: the best for FWR]")
@click.option("--voc", "v_oc", type=Part("V"), help="Without a run: the open-circuit voltage.")
@click.option("--c-min", type=Part("F"), help="Without a run: the capacitance when apart.")
@click.option("--c-max", type=Part("F"), help="Without a run: the capacitance at contact.")
@click.option("--frequency", type=Value("Hz"), help="Of the motion.")
@click.option("--stroke", type=Value("m"), help="The widest gap, for the air's breakdown.")
@click.option("--inductance", type=Part("H"), help="Of the inductor, at its resonance.")
@click.option("--resistance", type=Part("Ω"), help="Of the inductor, at its resonance.")
@click.option("--winding-capacitance", type=Part("F", "zero or more"), help="Of the inductor.")
@click.option("--bench", "bench_file", type=FILE, help="Take the circuits' parts from this file.")
@click.option("--diode", help="For every circuit, by name, such as BAV199.")
@click.option(
    "--switch-capacitance", type=Part("F", "zero or more"), help="For the switched circuits."
)
@click.option("--diode-drop", type=Part("V", "zero or more"), help="For every circuit.")
@click.option(
    "--switch-resistance", type=Part("Ω", "zero or more"), help="For the switched circuits."
)
@click.option("--leak-resistance", type=Part("Ω"), help="For the switched circuits.")
@click.option("--control-power", type=Part("W", "zero or more"), help="For the switched circuits.")
@click.option("--efficiency", type=Part(), help="Of SECE's converter.  [default: 1]")
@condition_option
@click.option("--plot", type=OUT_FILE, help="Draw the curves into a .png, .svg or .pdf file.")
@force_option
@json_option
def advise(
    run_file: Path | None,
    battery: float | None,
    frequency: float | None,
    stroke: float | None,
    bench_file: Path | None,
    diode: str | None,
    condition: str | None,
    plot: Path | None,
    force: bool,
    as_json: bool,
    **given: Quantity | None,
) -> None:
    """Choose a circuit, a battery and the parts, for a run's TENG or a typed one.

    Typed values replace the run's, which shows what another part or rate would do.
    """
    if plot:
        require_plot_name(plot, force)
    typed = {name: value for name, value in given.items() if value is not None}
    run = under_one_motion(open_run(run_file), condition) if run_file else None
    bench, notes = _bench(run, bench_file, "control_power" in typed)
    stored = stored_harvesters(run) if run else {Circuit.FWR: _typed_teng(typed, frequency)}
    base, harvesters = _amended(stored[Circuit.FWR], typed, frequency), {}
    told = {*typed, *(["diode"] if diode else [])}
    for circuit in circuits_to_weigh(bench, has_inductor=bool(base.coils)):
        parts = _parts(bench, circuit, typed, diode)
        harvesters[circuit] = replace(base, circuit=circuit).with_parts(parts)
        if run and not bench_file and circuit in stored:
            harvesters[circuit] = _as_measured(harvesters[circuit], stored[circuit], told)
    battery = battery or float(f"{ClosedForm(Circuit.FWR, base.teng).battery_opt:.3g}")
    rating = bench.limits.switches if run or bench_file else None
    gap = _gap(run, bench if bench_file else None, stroke)
    result = advice.advise(harvesters, battery, rating, gap)
    if not base.coils:
        fitted = with_a_good_inductor(base)
        boards = (
            replace(fitted, circuit=c).with_parts(_parts(bench, c, typed, diode)) for c in BOARDS
        )
        result = replace(result, boards=tuple(size_board(board, battery) for board in boards))
        notes.append("the boards are sized for an inductor like the paper's, and not for yours")
    warnings = (
        *notes,
        *(_run_warnings(run) if run else ()),
        *result.warnings,
        *(warning for board in result.boards for warning in board.warnings),
    )
    result = replace(result, warnings=warnings, simulated=bool(run and run.simulated))
    if plot:
        save_plot(result.plot(), plot)
    if as_json:
        print_json(advice_json(result))
    else:
        print_advice(result, harvesters)


def _bench(
    run: StoredRun | None, bench_file: Path | None, power_typed: bool
) -> tuple[BenchConfig, list[str]]:
    if bench_file:
        return check_bench(read_bench_text(bench_file), str(bench_file))
    if run or power_typed:
        return parse_bench(run.header.bench_text if run else ""), []
    powers = {
        c: CircuitParts(control_power=Quantity(w, "W")) for c, w in paper.CONTROL_POWER.items()
    }
    note = "the control circuits are taken to draw what the paper's do; give --control-power"
    return BenchConfig(circuits=powers), [note]


def _gap(run: StoredRun | None, given: BenchConfig | None, stroke: float | None) -> Gap:
    """A run's TENG moved as the run says, whichever bench file lends the parts."""
    bench = parse_bench(run.header.bench_text) if run else given
    if bench is None:
        return Gap(widest=stroke)
    driven = bench.motion.stroke_in(next(iter(run.conditions), "") if run else "")
    return Gap(bench.mode, stroke or driven - bench.motion.press)


def _typed_teng(typed: dict[str, Quantity], frequency: float | None) -> Harvester:
    if frequency is None or not {"v_oc", "c_min", "c_max"} <= set(typed):
        raise InputError(
            "the TENG is unknown; give a run, or --voc, --c-min, --c-max and --frequency"
        )
    return Harvester(
        circuit=Circuit.FWR,
        v_oc=typed["v_oc"],
        c_min=typed["c_min"],
        c_max=typed["c_max"],
        motion=MotionShape.sinusoid(),
        frequency=frequency,
    )


def _amended(base: Harvester, typed: dict[str, Quantity], frequency: float | None) -> Harvester:
    changes: dict[str, Any] = {n: typed[n] for n in ("v_oc", "c_min", "c_max") if n in typed}
    if ("inductance" in typed) != ("resistance" in typed):
        raise InputError("an inductor has both L and R; give --inductance and --resistance")
    if "inductance" in typed:
        changes["coils"] = (Coil(typed["inductance"], typed["resistance"]),) * 2
        changes["winding_capacitance"] = Quantity(0.0)  # the run's was another inductor's
    if "winding_capacitance" in typed:
        changes["winding_capacitance"] = typed["winding_capacitance"]
    return replace(base, frequency=frequency or base.frequency, **changes)


def _parts(
    bench: BenchConfig, circuit: Circuit, typed: dict[str, Quantity], diode: str | None
) -> CircuitParts:
    names = (
        CircuitParts.model_fields if circuit_model(circuit).has_control_signal else ["diode_drop"]
    )
    parts = bench.circuit(parts_lender(bench, circuit))
    parts = parts.with_diode(diode, circuit) if diode else parts
    return parts.model_copy(update={n: typed[n] for n in names if n in typed})


def _as_measured(given: Harvester, measured: Harvester, typed: set[str]) -> Harvester:
    """What the run measured of the parts wins over its bench file, but not over the user."""
    kept = (field for field, options in _REPLACED_BY.items() if not typed & options)
    return given.changed({field: getattr(measured, field) for field in kept})


def _run_warnings(run: StoredRun) -> Iterator[str]:
    yield from caveats(run)
    for circuit, sweep in by_circuit(run.all(EnergyPoint)).items():
        if sum(not point.agrees for point in sweep) > len(sweep) / 2:
            yield f"the model misses most {circuit.upper()} points of this run; see `tenglab fit`"
