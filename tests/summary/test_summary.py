"""`tenglab show`, and the verdicts that it shares with the report."""

import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from helpers import made_runs
from tenglab.measurements import SkippedPoint
from tenglab.quantity import Quantity
from tenglab.record import Record
from tenglab.store import RunWriter, layout
from tenglab.summary import agreement
from tenglab.summary.data import summarize
from tenglab.summary.text import resume_command


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return made_runs.stored(tmp_path_factory.mktemp("run") / "run.h5", made_runs.characterization())


def test_json_meets_the_contract_without_loading_traces(run, cli, monkeypatch):
    monkeypatch.delattr(layout, "_read_trace")
    shown = cli("show", run.path, "--json").json
    assert (shown["status"], shown["simulated"], shown["warnings"]) == ("complete", True, [])
    states = {f"{name}_{state}" for name in ("f", "l", "r", "alpha") for state in (1, 2)}
    assert shown["results"].keys() >= {"c_min", "c_max", "beta", "v_sat", "v_oc"} | states
    assert shown["results"]["v_oc"] == {"value": 188.5, "u": 0.4, "unit": "V"}
    assert shown["budgets"]["c_min"][0] == {"cause": "resistor tolerance", "u": 4e-13}
    first = shown["points"][0]
    assert (first["circuit"], first["battery"], first["agrees"]) == ("fwr", 10, True)
    assert first["measured"] == {"value": 3e-7, "u": 3e-9, "unit": "J"}
    assert [shown["best"][kind]["circuit"] for kind in ("gross", "net")] == ["s-sshi", "fwr"]


def test_text_gives_the_answer_and_says_that_it_is_simulated(run, cli):
    text = " ".join(cli("show", run.path, "--points", "--budget").out.split())
    for expected in (
        "SIMULATED",
        "c_min 97.3(5) pF resistor tolerance (64%); cycle scatter (36%)",
        "6 of 6 points agree",
        "into the battery: S-SSHI at 20 V, 8.00(3) µW",
        "control power: FWR at 20 V, 5.00(3) µW net",
        "FWR at 30 V 400(3) nJ 397(4) nJ +0.6u yes",
        "LCR meter 400 mΩ",
        "cycle scatter 300 fF",
    ):
        assert expected in text
    assert "97.3(5) pF" in repr(run)


def test_an_unfinished_run_shows_what_it_has(tmp_path, cli):
    writer = RunWriter.create(tmp_path / "run.h5", made_runs.header("a\x1b[2Jb", simulated=False))
    assert cli("show", writer.path, "--json").json["results"] == {}
    writer.commit(made_runs.capacitance())
    writer.commit(SkippedPoint(circuit="s-sshi", battery=2.0, reason="927 V").to_record())
    writer.warn("hum")
    outcome = cli("show", writer.path)
    writer.close()
    for expected in (
        "interrupted",
        "tenglab resume",
        "97.3(5) pF",
        "S-SSHI at 2 V: 927 V",
        "a?[2Jb",
    ):
        assert expected in outcome.out
    assert "SIMULATED" not in outcome.out
    assert (outcome.status, outcome.err) == (0, "warning: hum\n")


def test_results_hold_main_results_but_no_calibration_or_single_step(tmp_path):
    kinds = ["calibration-zero", "check-drift", "load", "load", "load-sweep", "mine"]
    records = [Record(str(n), kind, {"p": Quantity(n, "W")}) for n, kind in enumerate(kinds)]
    summary = summarize(made_runs.stored(tmp_path / "run.h5", records))
    assert summary["results"] == {"p": Quantity(4, "W"), "mine.p": Quantity(5, "W")}
    assert [step["key"] for step in summary["steps"]] == ["2", "3"]


def test_numbers_that_are_not_finite_break_no_output(tmp_path, cli):
    results = {"p": Quantity(np.nan, "W", {"fit": np.inf})}
    records = [Record(key, key[0], results, {"x": np.nan}) for key in ("a", "b1", "b2")]
    path = made_runs.stored(tmp_path / "run.h5", records).path
    assert cli("show", path, "--json").json["budgets"] == {"p": [{"cause": "fit", "u": None}]}
    for command in (["show", "--budget"], ["report"], ["export", "--out", tmp_path / "a.xlsx"]):
        assert cli(*command, path).status == 0


def test_conditions_are_never_mixed(tmp_path):
    records = [
        replace(made_runs.capacitance(c_min), key=name, condition=name)
        for name, c_min in (("1 mm", 1e-10), ("2 mm", 6e-11))
    ]
    summary = summarize(made_runs.stored(tmp_path / "run.h5", records))
    found = {name: each["results"]["c_min"].value for name, each in summary["conditions"].items()}
    assert (summary["results"], found) == ({}, {"1 mm": 1e-10, "2 mm": 6e-11})


@pytest.mark.parametrize(
    ("misses", "expected"),
    [
        ([], "agrees"),
        ([2.3] * 6, "agrees"),  # of 66 points, 7 or more miss by chance 3 % of the time
        ([2.3] * 7, "marginal"),
        ([3.3], "agrees"),  # and one of 66 lies beyond 3.37u 5 % of the time
        ([-3.5], "disagrees"),
    ],
)
def test_the_verdict_allows_for_chance(misses, expected):
    gaps = misses + [0.0] * (66 - len(misses))
    found = agreement.agreement_of([made_runs.point("fwr", 10, 1e-6, gap) for gap in gaps])
    assert (found.verdict, found.agreeing) == (expected, 66 - len(misses))


@pytest.mark.parametrize("shared", [0.0, 0.8, 1.0])
def test_a_true_model_is_seldom_refuted_however_its_errors_correlate(shared):
    random, refuted = np.random.default_rng(0), 0
    for _ in range(200):
        gaps = shared * random.normal() + np.sqrt(1 - shared**2) * random.normal(size=8)
        points = [made_runs.point("fwr", 10, 1e-6, gap) for gap in gaps]
        refuted += agreement.agreement_of(points).verdict == "disagrees"
    assert refuted <= 16


def test_no_best_is_claimed_beyond_what_was_measured():
    rising = [made_runs.point("s-sshi", volts, volts * 1e-8) for volts in (10, 20, 30)]
    assert agreement.caveat(agreement.best_gross(rising), rising) == "the highest battery tried"
    assert agreement.best_net(rising) is None
    assert agreement.best_gross([made_runs.point("fwr", 90, 0.0)]) is None


@pytest.mark.parametrize("name", ["run.h5", "PTFE 2.h5", "a&b(1).h5", "Li's.h5"])
def test_the_resume_command_can_be_pasted(name):
    words = shlex.shlex(resume_command(Path(name)), posix=True, punctuation_chars=True)
    assert list(words) == ["tenglab", "resume", name]
