"""How close `characterize` comes to planted values, and whether its error bars are honest.

python benchmarks/accuracy.py [--benches 200] [--scope-only] [--half-wave] [--json] [--save FILE]
"""

import argparse
import json
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from tenglab import Bench, Quantity, Run, TenglabError, open_run
from tenglab.circuits import Circuit
from tenglab.procedures import characterize
from tenglab.roles import Role
from tenglab.sim_instruments.bench import SimulatedBench
from tenglab.sim_instruments.by_hand.person import SimulatedPerson
from tenglab.summary.data import summarize

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from helpers.planted import against_truth, moving_at, random_real_bench

BOUNDS = {
    "c_min": 0.01,
    "c_max": 0.01,
    "v_oc": 0.01,
    "fwr": 0.02,
    "p-sshi": 0.02,
    "s-sshi": 0.02,
    "half-wave": 0.02,
    "half-wave predicted": 0.02,
    "fwr predicted": 0.02,
    "p-sshi predicted": 0.02,
    "s-sshi predicted": 0.05,
}


def one_bench(seed, use=(), every=1, served=False, half_wave=False):
    """One random bench: its rows, its parts' rows and its warnings. `every` thins the batteries."""
    truth, frequency = random_real_bench(seed)
    step = truth.v_oc / (1 + truth.c_max / truth.c_min) * 2 / 54.4
    circuits = ["half-wave"] if half_wave else list(Circuit)
    if half_wave:  # the same shares of the battery at which charging ends, up to the meter's limit
        step = min(truth.v_oc * 2 / 54.4, 190 / 22)
    batteries = None if every == 1 else [round(step * i, 3) for i in range(22, 0, -every)]
    with ExitStack() as stack:
        path, failure = Path(stack.enter_context(tempfile.TemporaryDirectory()), "run.h5"), []
        sim = stack.enter_context(SimulatedBench(truth, seed=seed, use=use))
        text = moving_at(stack.enter_context(sim.serve()) if served else sim.bench_text, frequency)
        connect = Bench.from_text if served else partial(Bench.simulating, sim)
        try:
            with (
                connect(text, operator=SimulatedPerson(sim.rig)) as bench,
                Run.create(path, bench) as run,
            ):
                characterize(run, circuits=circuits, batteries=batteries)
        except TenglabError as error:
            failure = [f"failed: {error}"]
        summary = json.loads(json.dumps(summarize(open_run(path)), default=Quantity.to_json))
    return {
        "seed": seed,
        "rows": against_truth(
            summary, sim.rig.truth, frequency, predictions=True, shaker="manual:stepper" in use
        ),
        "parts": _parts(summary["results"], sim.rig.truth),
        "warnings": summary["warnings"] + failure,
        "complete": not failure,
        "bench_seconds": summary["bench_seconds"],
    }


def _parts(results, truth):
    diode = truth.circuits[Circuit.FWR].diode
    planted = {
        "reverse_current": diode.reverse_current,
        "diode_capacitance": diode.capacitance,
        "winding_capacitance": truth.winding_capacitance,
        "surface_conductance": truth.leak_conductance,
    }
    found = {name: results[name] for name in planted if name in results}
    return [(name, q["value"], q["u"], planted[name]) for name, q in found.items()]


def figures(benches):
    table = {}
    for name, bound in BOUNDS.items():
        each = [np.array([row[1:] for row in b["rows"] if row[0] == name], float) for b in benches]
        each = [rows for rows in each if rows.size]
        if not each:
            continue
        value, u, true = np.concatenate(each).T
        error = value / true - 1
        whole = [np.all(abs(rows[:, 0] / rows[:, 2] - 1) < bound) for rows in each]
        table[name] = {
            "results": len(value),
            "bound": bound,
            "within_bound": float(np.mean(abs(error) < bound)),
            "benches_wholly_within": float(np.mean(whole)),
            "error_95": float(np.quantile(abs(error), 0.95)),
            "worst_error": float(abs(error).max()),
            **_honesty(value, u, true),
        }
    return table


def part_figures(benches):
    rows = [row for bench in benches for row in bench["parts"]]
    table = {}
    for name in dict.fromkeys(row[0] for row in rows):
        value, u, true = np.array([row[1:] for row in rows if row[0] == name], float).T
        median = float(np.median(abs(value / true - 1)))
        table[name] = {"results": len(value), "median_error": median, **_honesty(value, u, true)}
    return table


def _honesty(value, u, true):
    pulls = (value - true)[u > 0] / u[u > 0]
    return {
        "covered_by_2u": float(np.mean(abs(value - true) <= 2 * u)),
        "rms_error_over_u": float(np.sqrt(np.mean(pulls**2))),
    }


def report(benches):
    for bench in benches:
        for warning in bench["warnings"]:
            print(f"seed {bench['seed']}: {warning}")
    warned, done = (sum(bool(bench[key]) for bench in benches) for key in ("warnings", "complete"))
    print(f"{len(benches)} simulated benches; {done} finished; {warned} warned")
    print(f"{'':20}results  within  whole benches  95 % within    worst  ±2u covers  rms error/u")
    for name, f in figures(benches).items():
        print(
            f"{name:20}{f['results']:7}{f['within_bound']:8.1%}{f['benches_wholly_within']:15.1%}"
            f"{f['error_95']:13.2%}{f['worst_error']:9.2%}{f['covered_by_2u']:12.1%}"
            f"{f['rms_error_over_u']:13.2f}"
        )
    print(f"{'':21}results  median error  ±2u covers  rms error/u")
    for name, f in part_figures(benches).items():
        print(
            f"{name:21}{f['results']:7}{f['median_error']:14.1%}{f['covered_by_2u']:12.1%}"
            f"{f['rms_error_over_u']:13.2f}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--benches", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--every", type=int, default=1, help="measure every n-th battery only")
    parser.add_argument("--use", action="append", default=[], help="swap in an instrument")
    parser.add_argument("--scope-only", action="store_true", help="do all other roles by hand")
    parser.add_argument("--half-wave", action="store_true", help="in place of the paper's three")
    parser.add_argument("--in-process", action="store_true", help="do not serve: quicker")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--save", type=Path, help="write every bench's rows to this JSON file")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    if options.scope_only:
        options.use += [f"manual:{role}" for role in Role if role is not Role.SCOPE]
    served = not (options.in_process or options.scope_only)
    measure = partial(
        one_bench, use=options.use, every=options.every, served=served, half_wave=options.half_wave
    )
    with ProcessPoolExecutor(options.jobs) as pool:
        benches = list(pool.map(measure, range(options.first, options.first + options.benches)))
    if options.save:
        options.save.write_text(json.dumps(benches), encoding="utf-8")
    if options.json:
        tables = {"figures": figures(benches), "parts": part_figures(benches)}
        warned = sum(bool(bench["warnings"]) for bench in benches)
        print(json.dumps({"simulated": True, **tables, "benches_with_alarms": warned}))
    else:
        report(benches)


if __name__ == "__main__":
    main()
