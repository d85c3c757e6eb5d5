"""Each link fault in every step of a short run: a right result or a named failure, and safe.

python benchmarks/link_faults.py [--per-step 3]
"""

import argparse
import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path

from tenglab.procedures import characterize
from tenglab.sim_instruments.bench import SimulatedBench
from tenglab.sim_instruments.link.cable import LinkFault
from tenglab.sim_instruments.physics.truth import Truth

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from helpers.benches import attempt, hazards
from helpers.planted import against_truth

# A large TENG charges the capacitor quickly, which keeps the run short.
TRUTH = Truth(v_oc=90.0, c_min=280e-12, c_max=900e-12).scattered(0)


def short_run(run):
    return characterize(run, circuits=["fwr", "s-sshi"], batteries=[12])


def steps_of_a_healthy_run():
    """The exchanges of each step; connecting and making safe are the first and the last."""
    with SimulatedBench(TRUTH) as simulator:
        ends = [0]

        def counted(run):
            ends.append(simulator.exchanges)
            run.listeners.append(lambda _: ends.append(simulator.exchanges))
            short_run(run)

        attempt(simulator, counted)
        ends.append(simulator.exchanges)
    return [range(first, end) for first, end in pairwise(ends) if end > first]


def trial(case):
    """`right`, `retried`, `warned`, `failed` or `not struck`; or what went wrong, in capitals."""
    fault, at = case
    with SimulatedBench(TRUTH) as simulator:
        simulator.inject(fault, at)
        summary = attempt(simulator, short_run)
        live, struck = hazards(simulator), not simulator.pending_faults
    rows = against_truth(summary, TRUTH) if "results" in summary else []
    if wrong := [name for name, value, _, true in rows if abs(value / true - 1) > 0.01]:
        return f"WRONG {wrong} after {fault}@{at}"
    if live:
        return f"LIVE {live} after {fault}@{at}"
    if summary["status"] != "complete":
        return f"failed: {summary['warnings'][-1]}"
    if summary["warnings"]:
        return f"warned after {fault}@{at}: {summary['warnings'][0]}"
    if any(record.retries for record in summary["records"]):
        return "retried"
    return "right" if struck else "not struck"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--per-step", type=int, default=3, help="exchanges to try in each step")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    steps, chance = steps_of_a_healthy_run(), random.Random(0)
    cases = [
        (fault.value, at)
        for fault in LinkFault
        for step in steps
        for at in chance.sample(step, min(options.per_step, len(step)))
    ]
    with ProcessPoolExecutor(options.jobs) as pool:
        outcomes = Counter(pool.map(trial, cases))
    print(f"{len(cases)} simulated runs of {len(steps)} steps and {steps[-1].stop} exchanges")
    for outcome, times in outcomes.most_common():
        print(f"{times:6}  {outcome}")
    return any(outcome.startswith(("WRONG", "LIVE")) for outcome in outcomes)


if __name__ == "__main__":
    sys.exit(main())
