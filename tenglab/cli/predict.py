"""`tenglab predict`: the closed forms. It must start quickly, so it loads numpy and no more."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import attrgetter, methodcaller
from typing import Any

import click

from tenglab import paper
from tenglab.circuits import Circuit
from tenglab.cli.options import CircuitName, Part, Value, Values, json_option
from tenglab.cli.output import print_json, print_table, print_warnings, say
from tenglab.errors import InputError
from tenglab.model import ClosedForm, Losses, LossTable, Teng, circuit_model
from tenglab.quantity import Quantity, propagate
from tenglab.units import format_value

MAX_CYCLES = 1000

_FLAGS = {"v_oc": "--voc", "c_min": "--c-min", "c_max": "--c-max"}
_MEANINGS = {
    "e_cycle": "energy per cycle",
    "e_net": "the same, less the control circuit's",
    "peak_voltage": "across the TENG",
    "battery_opt": "the best battery",
    "e_opt": "energy per cycle there",
    "gain": "over the best of an ideal FWR",
    "battery_transition": "from here up, only the parting plates charge",
    "battery_build_up": "the voltage's build-up ends here, but not the charging",
    "battery_buck": "from here up, it takes a buck-boost converter",
    "battery_max": "charging ends here",
}


@dataclass(frozen=True)
class _Question:
    """A closed form whose typed inputs may carry tolerances."""

    circuit: Circuit
    typed: dict[str, Quantity]
    tabled: Losses | LossTable | None
    printed_c3: bool

    def form(self, *values: float) -> ClosedForm:
        named = dict(zip(self.typed, values, strict=True))
        teng = Teng.on_a_slope(*(named.pop(name) for name in _FLAGS))
        return ClosedForm(self.circuit, teng, self.tabled or Losses(**named), self.printed_c3)

    def limit(self, what: Callable[[ClosedForm], Any], unit: str) -> Quantity | None:
        """None where there is none, as for a circuit that charges any battery."""
        found = self.ask(what, unit)
        return found if math.isfinite(found.value + found.u) else None

    def ask(self, what: Callable[[ClosedForm], Any], unit: str) -> Quantity:
        return propagate(lambda *values: what(self.form(*values)), *self.typed.values(), unit=unit)


@click.command()
@click.option("--voc", "v_oc", type=Part("V"), help="Open-circuit voltage at full separation.")
@click.option("--c-min", type=Part("F"), help="Capacitance at full separation.")
@click.option("--c-max", type=Part("F"), help="Capacitance at contact.")
@click.option("--circuit", type=CircuitName(), required=True)
@click.option("--battery", type=Values("V", "zero or more"), help="15, or 10,20, or 2:44:2.")
@click.option("--diode-drop", type=Part("V", "zero or more"), help="Of one diode.  [default: 0]")
@click.option("--alpha1", "alpha_1", type=Part(), help="Share of V_T kept at contact's flip.")
@click.option("--alpha2", "alpha_2", type=Part(), help="The same at full separation.")
@click.option("--leak1", "leak_1", type=Part("C", "zero or more"), help="Charge lost in parting.")
@click.option("--leak2", "leak_2", type=Part("C", "zero or more"), help="Charge lost in closing.")
@click.option("--efficiency", type=Part(), help="Of SECE's converter.  [default: 1]")
@click.option("--control-power", type=Part("W", "zero or more"), help="Gives the net energy.")
@click.option("--frequency", type=Value("Hz"), help="Of the motion, for the net energy.")
@click.option("--cycles", type=click.IntRange(1, MAX_CYCLES), help="Show the build-up from rest.")
@click.option("--paper", "use_paper", is_flag=True, help="Use the paper's tables and bench.")
@click.option("--mean-losses", is_flag=True, help="With --paper: average each table's columns.")
@click.option("--printed-c3", is_flag=True, help="Keep the paper's slip in S-SSHI's leakage.")
@json_option
def predict(
    circuit: Circuit,
    battery: list[float] | None,
    control_power: Quantity | None,
    frequency: float | None,
    cycles: int | None,
    use_paper: bool,
    mean_losses: bool,
    printed_c3: bool,
    as_json: bool,
    **given: Quantity | None,
) -> None:
    """Energy per cycle from the model's closed forms.

    Values take prefixes and tolerances, as in --c-min 97.28pF±1%.
    """
    typed = {name: value for name, value in given.items() if value is not None}
    table = _paper_table(circuit, typed) if use_paper else None
    if table:
        typed = {name: Quantity(getattr(paper.TENG, name)) for name in _FLAGS} | typed
        control_power = control_power or Quantity(paper.CONTROL_POWER[circuit], "W")
        frequency = frequency or paper.FREQUENCY
    elif mean_losses:
        raise InputError("--mean-losses averages the paper's tables; add --paper")
    else:
        _check_complete(circuit, typed)
    Teng(*(typed[name].value for name in _FLAGS))  # refuses swapped capacitances
    tabled = table.mean() if table and mean_losses else table
    question = _Question(circuit, typed, tabled, printed_c3)

    overhead = _control_energy(control_power, frequency)
    points = [_point(question, volts, overhead) for volts in battery or []]
    results = _single_battery(points) | _limits(question)
    answer: dict[str, Any] = {"circuit": circuit, "results": results, "points": points}
    if cycles:
        answer["build_up"] = _build_up(question, battery or [], cycles)
    best = results["battery_opt"]
    warnings = _warnings(question, table, [*(battery or []), float(best or 0.0)])
    warnings += _beyond_limits(question, results, battery or [])
    if as_json:
        print_json(answer | {"warnings": warnings})
    else:
        _print(answer)
        print_warnings(warnings)


def _paper_table(circuit: Circuit, typed: dict[str, Quantity]) -> LossTable:
    if set(typed) - set(_FLAGS):
        raise InputError("--paper takes the drop, α and leaks from its tables; leave those out")
    return paper.loss_table(circuit)


def _check_complete(circuit: Circuit, typed: dict[str, Quantity]) -> None:
    alphas = {f"alpha_{i}": f"--alpha{i}" for i in "12"}
    needed = _FLAGS | (alphas if circuit_model(circuit).needs_inductor else {})
    if missing := [flag for name, flag in needed.items() if name not in typed]:
        raise InputError(f"{circuit.label} needs {' and '.join(missing)}; give them, or --paper")


def _control_energy(power: Quantity | None, frequency: float | None) -> Quantity | None:
    if power is None:
        return None
    if frequency is None:
        raise InputError("--control-power needs the motion's rate; add --frequency")
    return power / Quantity(frequency, "Hz")


def _point(question: _Question, battery: float, overhead: Quantity | None) -> dict[str, Any]:
    energy = question.ask(lambda form: form.energy(battery), "J")
    peak = question.ask(lambda form: form.peak_voltage(battery), "V")
    net = {} if overhead is None else {"net": energy - overhead}
    return {"battery": battery, "predicted": energy, **net, "peak_voltage": peak}


def _single_battery(points: list[dict[str, Any]]) -> dict[str, Quantity]:
    if len(points) != 1:
        return {}
    names = {"predicted": "e_cycle", "net": "e_net", "peak_voltage": "peak_voltage"}
    return {names[key]: value for key, value in points[0].items() if key in names}


def _limits(question: _Question) -> dict[str, Quantity | None]:
    units = {"battery_opt": "V", "e_opt": "J", "gain": ""}
    limits = {name: question.limit(attrgetter(name), unit) for name, unit in units.items()}
    for name in circuit_model(question.circuit).landmarks():
        limits[name] = question.ask(methodcaller("landmark", name), "V")
    return limits | {"battery_max": question.limit(attrgetter("battery_max"), "V")}


def _build_up(question: _Question, batteries: list[float], cycles: int) -> list[float]:
    if len(batteries) != 1:
        raise InputError("--cycles follows one battery; give --battery a single value")
    form = question.form(*(quantity.value for quantity in question.typed.values()))
    return [float(volts) for volts in form.build_up(batteries[0], cycles)]


def _warnings(question: _Question, table: LossTable | None, batteries: list[float]) -> list[str]:
    warnings = []
    if table and not table.battery[0] <= min(batteries) <= max(batteries) <= table.battery[-1]:
        span = f"{table.battery[0]:g} to {table.battery[-1]:g} V"
        warnings.append(f"the paper's tables span {span}; figures beyond that are extrapolated")
    has_alpha = {"alpha_1", "alpha_2"} & set(question.typed)
    if has_alpha and not circuit_model(question.circuit).needs_inductor:
        warnings.append(f"{question.circuit.label} has no resonator, so α is not used")
    if question.printed_c3 and question.circuit == Circuit.S_SSHI:
        warnings.append("c₃ as printed has a sign slip, and overstates the energy")
    return warnings


def _beyond_limits(
    question: _Question, results: Mapping[str, Quantity | None], batteries: list[float]
) -> list[str]:
    label, warnings = question.circuit.label, []
    if not results["battery_opt"]:
        grows = "; e_opt is what the energy tends to" if results["e_opt"] else ""
        until = grows or "; in truth, the air or a diode breaks down, which `advise` checks"
        warnings.append(f"{label} has no best battery, since a higher one never takes less{until}")
    if (buck := results.get("battery_buck")) and max(batteries, default=0.0) > buck.value:
        warnings.append(f"above {buck}, {label} needs a buck-boost converter, and not a plain buck")
    has_converter = circuit_model(question.circuit).has_converter
    if has_converter and "efficiency" not in question.typed:
        warnings.append("a converter without loss makes these upper bounds; give --efficiency")
    if "efficiency" in question.typed and not has_converter:
        warnings.append(f"{label} has no converter, so the efficiency is not used")
    return warnings


def _print(answer: dict[str, Any]) -> None:
    say(f"{answer['circuit'].label}, from the closed forms")
    results = answer["results"].items()
    print_table((name, value or "none", _MEANINGS.get(name, "")) for name, value in results)
    if len(points := answer["points"]) > 1:
        say()
        rows = [(format_value(p["battery"], "V"), *list(p.values())[1:]) for p in points]
        print_table([list(points[0]), *rows])
    if "build_up" in answer:
        say()
        rows = [(k, format_value(volts, "V")) for k, volts in enumerate(answer["build_up"], 1)]
        print_table([("cycle", "V_T at full separation"), *rows])
