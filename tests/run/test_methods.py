"""Whose the causes of error are, from one run to the next."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

from helpers.benches import attempt
from tenglab import Quantity, Raw, Result, Trace, method
from tenglab.bench.config import BenchConfig
from tenglab.procedures import characterize
from tenglab.run.methods import Notebook
from tenglab.sim_instruments.bench import SimulatedBench
from tenglab.sim_instruments.physics.truth import Truth


@pytest.mark.slow
def test_two_runs_of_one_teng_share_their_parts_and_instruments_and_no_noise():
    def measure(seed):
        with SimulatedBench(Truth(), seed=seed) as simulator:
            return attempt(simulator, lambda run: characterize(run, batteries=[15]))["records"]

    first, second = (
        {cause for record in measure(seed) for q in record.results.values() for cause in q.errors}
        for seed in (1, 2)
    )
    assert {"resistor tolerance", "FWR diode drop tolerance", "LCR meter gain"} <= first & second
    words = (
        "tolerance",
        "LCR meter",
        "voltmeter",
        "source meter",
        "interpolated",
        "as ideal",
        "ripple",
        "electrometer gain",
        "spread of",
        "model of the",
        "the film's share",
    )
    assert [cause for cause in first & second if not any(word in cause for word in words)] == []


@dataclass(frozen=True, kw_only=True, repr=False)
class Level(Result):
    kind = "level"
    level: Quantity


@method(Level)
def evaluate(raw, notebook):
    mean = raw.traces["v"].values.mean() if raw.traces else raw.settings["reading"]
    level = Quantity.measured(mean, 0.1, "V", f"noise, {notebook.key}")
    return Level(level=level.with_error(0.5, "meter offset"))


@pytest.mark.parametrize(
    "raw_of",
    [lambda v: Raw({"v": Trace("v", "V", np.full(3, v), 1.0)}), lambda v: Raw({}, {"reading": v})],
)
def test_a_cause_that_a_script_names_for_its_step_is_that_steps_own(raw_of):
    first, second = (evaluate(raw_of(v), Notebook(BenchConfig(), {}), "level") for v in (1.0, 1.1))
    gap = first.level - second.level
    assert gap.budget() == [("noise, level", pytest.approx(0.1 * math.sqrt(2)))]
