"""How close `characterize` comes to planted values, and whether its error bars are honest.

python benchmarks/accuracy.py [--benches 200] [--scope-only] [--json]
"""

import argparse
import json
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from tenglab import Bench, Quantity, Run, TenglabError, open_run
from tenglab.procedures import characterize
from tenglab.roles import Role
from tenglab.sim_instruments.bench import SimulatedBench
from tenglab.sim_instruments.by_hand.person import SimulatedPerson
from tenglab.summary.data import summarize

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from helpers.planted import against_truth, random_truth

BOUNDS = {
    "c_min": 0.005,
    "c_max": 0.005,
    "v_oc": 0.005,
    "fwr": 0.01,
    "p-sshi": 0.01,
    "s-sshi": 0.01,
}


def one_bench(seed, use=(), every=1):
    """The rows of one random bench, and its alarms. `every` thins out the 22 batteries."""
    truth = random_truth(seed)
    step = truth.v_oc / (1 + truth.c_max / truth.c_min) * 2 / 54.4
    batteries = None if every == 1 else [round(step * i, 3) for i in range(1, 23, every)]
    with tempfile.TemporaryDirectory() as folder, SimulatedBench(truth, seed=seed, use=use) as sim:
        path, failure = Path(folder, "run.h5"), []
        try:
            person = SimulatedPerson(sim.rig)
            with Bench.simulating(sim, operator=person) as bench, Run.create(path, bench) as run:
                characterize(run, batteries=batteries)
        except TenglabError as error:
            failure = [f"failed: {error}"]
        summary = json.loads(json.dumps(summarize(open_run(path)), default=Quantity.to_json))
    return against_truth(summary, truth), [
        f"seed {seed}: {w}" for w in summary["warnings"] + failure
    ]


def figures(benches):
    table = {}
    for name, bound in BOUNDS.items():
        rows = [row[1:] for rows, _ in benches for row in rows if row[0] == name]
        value, u, true = np.array(rows, dtype=float).T
        error = value / true - 1
        table[name] = {
            "results": len(rows),
            "bound": bound,
            "within_bound": float(np.mean(abs(error) < bound)),
            "mean_error": float(error.mean()),
            "error_95": float(np.quantile(abs(error), 0.95)),
            "worst_error": float(abs(error).max()),
            "covered_by_2u": float(np.mean(abs(value - true) <= 2 * u)),
            "rms_error_over_u": float(np.sqrt(np.mean(((value - true) / u) ** 2))),
        }
    return table


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--benches", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--every", type=int, default=1, help="measure every n-th battery only")
    parser.add_argument("--use", action="append", default=[], help="swap in an instrument")
    parser.add_argument("--scope-only", action="store_true", help="do all other roles by hand")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    if options.scope_only:
        options.use += [f"manual:{role}" for role in Role if role is not Role.SCOPE]
    seeds = range(options.first, options.first + options.benches)
    with ProcessPoolExecutor(options.jobs) as pool:
        benches = list(pool.map(partial(one_bench, use=options.use, every=options.every), seeds))
    table, alarms = figures(benches), [alarm for _, alarms in benches for alarm in alarms]
    alarmed = sum(bool(alarms) for _, alarms in benches)
    if options.json:
        print(json.dumps({"simulated": True, "figures": table, "benches_with_alarms": alarmed}))
        return
    print(f"{len(benches)} simulated benches; {alarmed} raised an alarm", *alarms, sep="\n")
    print(
        "quantity  results  within bound  mean error  95 % within   worst  ±2u covers  rms error/u"
    )
    for name, f in table.items():
        print(
            f"{name:8}{f['results']:9}{f['within_bound']:14.1%}{f['mean_error']:12.3%}"
            f"{f['error_95']:13.2%}{f['worst_error']:8.2%}{f['covered_by_2u']:12.1%}"
            f"{f['rms_error_over_u']:13.2f}"
        )


if __name__ == "__main__":
    main()
