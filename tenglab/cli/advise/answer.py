"""The advice as text, and as JSON."""

from typing import Any

from tenglab.circuits import Circuit
from tenglab.cli.output import origin, print_table, print_warnings, say
from tenglab.harvesting import advice
from tenglab.harvesting.board import Board
from tenglab.harvesting.prediction import Harvester
from tenglab.units import format_value

_ROWS = {
    "energy": "energy per cycle",
    "share": "  as a share of the largest",
    "net_power": "net power",
    "net_power_2q": "  with twice the inductor's Q",
    "net_power_10q": "  with ten times",
    "peak_voltage": "peak voltage",
    "worst_voltage": "  at worst, from a flat battery up",
    "battery_break_even": "pays for its control from",
    "battery_opt": "best battery",
    "net_power_opt": "  net power there",
    "peak_voltage_opt": "  peak voltage there",
    "battery_max": "charging ends at",
}


def advice_json(result: advice.Advice) -> dict[str, Any]:
    return {
        "simulated": result.simulated,
        "battery": result.battery,
        "best_circuit": result.best_circuit,
        "ranking": [circuit.circuit for circuit in result.ranked],
        "largest_energy": result.largest_energy,
        "quality": result.quality,
        "circuits": [
            {"circuit": circuit.circuit, **{name: getattr(circuit, name) for name in _ROWS}}
            for circuit in result.circuits
        ],
        "crossovers": [vars(crossover) for crossover in result.crossovers],
        "boards": [{"circuit": board.circuit, **board.quantities} for board in result.boards],
        "curves": {n: {"x": c.x.tolist(), "y": c.y.tolist()} for n, c in result.curves.items()},
        "warnings": result.warnings,
    }


def print_advice(result: advice.Advice, harvesters: dict[Circuit, Harvester]) -> None:
    verdict = "no circuit gives net power"
    if result.best_circuit:
        best = harvesters[Circuit(result.best_circuit)]
        verdict = f"{best.circuit.label} gives the most net power"
        if best.traits.has_converter and best.efficiency.value == 1:
            verdict += ", if its converter loses nothing"
    say(f"Into {format_value(result.battery, 'V')}, {verdict}{origin(result.simulated)}.\n")
    _print_ranking(result)
    of_paper = [circuit for circuit in result.circuits if Circuit(circuit.circuit).in_paper]
    rows = [[text, *(getattr(c, n) or "-" for c in of_paper)] for n, text in _ROWS.items()]
    print_table([["", *(circuit.circuit.upper() for circuit in of_paper)], *rows])
    say()
    for crossing in result.crossovers:
        if crossing.leads or (crossing.above.in_paper and crossing.below.in_paper):
            lead = ", and takes the lead" * crossing.leads
            pair = f"{crossing.above.label} overtakes {crossing.below.label}"
            say(f"{pair} at {crossing.battery}{lead}.")
    if result.quality:
        say(f"The inductor's Q at contact is {result.quality}.")
    _print_boards(result.boards)
    print_warnings(result.warnings)


def _print_ranking(result: advice.Advice) -> None:
    heads = ["", "", "net power", "share of E_m", "peak voltage", "best battery", "net power there"]
    rows = [
        [
            rank,
            c.circuit.upper(),
            c.net_power,
            f"{100 * float(c.share or 0):.3g} %",
            c.peak_voltage,
            c.battery_opt or "-",
            c.net_power_opt or "-",
        ]
        for rank, c in enumerate(result.ranked, 1)
    ]
    print_table([heads, *rows])
    say(f"\nE_m is {result.largest_energy}: the most that a cycle gives unless a circuit puts")
    say("charge back on the plates.\n")


def _print_boards(boards: tuple[Board, ...]) -> None:
    say("\nParts for the boards, which have been simulated and never built:\n")
    rows = [
        [label.meaning, *(board.quantities[name] for board in boards)]
        for name, label in Board.quantity_labels().items()
    ]
    print_table([["", *(board.circuit.upper() for board in boards)], *rows])
