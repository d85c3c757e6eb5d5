"""Kill a run at random moments: no reported point may be lost, and it must resume to the end.

python benchmarks/kills.py [--kills 500]
"""

import argparse
import random
import re
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tenglab import open_run
from tenglab.sim_instruments.bench import SimulatedBench

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from helpers.benches import hazards, served, shown, start, wait_for
from helpers.planted import assert_recovered, random_truth

PROGRESS = re.compile(r"\[(\d+)/(\d+), .*?\] simulated (.+?): ")


def killed_run(seed, kills, points=5):
    """One run, killed up to `kills` times and resumed each time. Returns where the kills fell."""
    chance, truth, fell = random.Random(seed), random_truth(seed), Counter()
    top = 0.7 * truth.v_oc / (1 + truth.c_max / truth.c_min)
    batteries = ",".join(f"{top * (i + 1) / points:.3g}" for i in range(points))
    with (
        tempfile.TemporaryDirectory() as folder,
        SimulatedBench(truth, seed=seed) as simulator,
        served(simulator, folder) as bench,
    ):
        path, kept = Path(folder, "run.h5"), {}
        process = start(
            "run", "characterize", "--bench", bench, "--out", path, "--battery", batteries
        )
        wait_for(path.exists)
        for attempt in range(kills):
            reported = _kill(process, chance, path, at_the_merge=attempt == kills - 1)
            run = open_run(path)
            records = {record.key: record.results for record in run.records}
            assert set(reported) <= set(records), f"seed {seed} lost a reported point"
            assert all(records[key] == results for key, results in kept.items())
            if process.returncode:
                fell["the final merge" if attempt == kills - 1 else "the run"] += 1
                assert run.status in ("interrupted", "complete"), f"seed {seed}: {run.error}"
            kept = records
            process = start("resume", path)
            if run.status == "complete":
                break
            wait_for(lambda: len(open_run(path).log) > len(run.log) or process.poll() is not None)  # noqa: B023
        _, errors = process.communicate(timeout=300)
        assert process.returncode == 0, errors
        summary = shown(path)
        assert (summary["status"], hazards(simulator)) == ("complete", [])
        assert len(summary["points"]) + len(summary["skipped"]) == 3 * points
        assert_recovered(summary, truth)
        for key in kept:
            open_run(path).raw(key)  # verifies the checksums
    return fell


def _kill(process, chance, path, at_the_merge):
    """Returns the steps that the process had reported as done."""
    if at_the_merge:
        draft = path.with_name(f"{path.name}.{process.pid}.tmp")
        wait_for(lambda: draft.exists() or process.poll() is not None, 300)
        time.sleep(chance.uniform(0, 0.05))
    else:
        time.sleep(chance.expovariate(1 / 0.35))
    process.kill()
    lines = process.communicate()[1].splitlines()
    return [match[3] for match in map(PROGRESS.match, lines) if match]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=500)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    fell, runs = Counter(), 0
    with ProcessPoolExecutor(options.jobs) as pool:
        while fell.total() < options.kills:
            seeds = range(runs, runs + options.jobs)
            fell = sum(pool.map(partial(killed_run, kills=12), seeds), fell)
            runs += options.jobs
    print(f"{fell.total()} kills in {runs} simulated runs lost no reported point: {dict(fell)}")
    print("Every run was resumed to the end, within 2 % on C and V_oc and 4 % on energy.")


if __name__ == "__main__":
    main()
