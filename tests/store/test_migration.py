"""Records of format 1 gain owners for their random causes as they are read."""

import math
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import pytest

from tenglab import Quantity, open_run
from tenglab.causes import name_and_data
from tenglab.measurements import Capacitance, EnergyPoint
from tenglab.record import Record
from tenglab.store.migration import Format1Causes

FIXTURES = Path(__file__).parents[1] / "fixtures"


def shared_causes(run):
    causes = {c for record in run.records for q in record.results.values() for c in q.errors}
    return {cause for cause in causes if not name_and_data(cause)[1]}


def capacitance(value, key="capacitance"):
    c_min = Quantity(value, "F", {"noise at C_min": 3e-14, "resistor tolerance": 1e-13})
    return Record(key, "capacitance", {"c_min": c_min})


def upgraded(*records):
    run = Format1Causes()
    return [next(iter(run.upgraded(record).results.values())) for record in records]


def test_it_shares_just_what_a_new_analysis_of_its_data_shares(cli, tmp_path):
    assert cli("reanalyze", FIXTURES / "format-1.h5", "--out", tmp_path / "new.h5").status == 0
    old = shared_causes(open_run(FIXTURES / "format-1.h5"))
    unknown_to_format_1 = {"diode capacitance, not given"}
    assert old == shared_causes(open_run(tmp_path / "new.h5")) - unknown_to_format_1
    assert "resistor tolerance" in old and "noise at C_min" not in old


def test_correlations_within_the_run_stay_as_they_were_stored():
    point = open_run(FIXTURES / "format-1.h5").all(EnergyPoint)[0]
    gap = {}
    with h5py.File(FIXTURES / "format-1.h5") as file:
        for result, cause, error in file["records/energy s-sshi 10 V/budget"]:
            sign = {b"measured": 1, b"predicted": -1}.get(result, 0)
            gap[cause] = gap.get(cause, 0) + sign * error
    assert (point.measured - point.predicted).u == pytest.approx(
        math.hypot(*gap.values()), rel=1e-12, abs=0
    )


def test_two_old_runs_share_the_resistor_and_not_the_noise():
    (first,), (second,) = upgraded(capacitance(97.08e-12)), upgraded(capacitance(97.14e-12))
    assert (first - second).budget() == [
        ("noise at C_min", pytest.approx(3e-14 * 2**0.5, rel=1e-12, abs=0))
    ]


def test_a_result_that_was_copied_into_another_run_keeps_its_noise():
    (measured,), (copied,) = upgraded(capacitance(1e-10)), upgraded(capacitance(1e-10, "given"))
    assert (measured - copied).u == 0


def test_a_later_step_follows_the_latest_measurement():
    first, second = capacitance(97e-12), capacitance(98e-12, "capacitance #2")
    *_, c_min, built_on_it = found = upgraded(first, second, replace(second, key="voc", kind="voc"))
    assert (built_on_it - c_min).u == 0 < (built_on_it - found[0]).u


@pytest.mark.slow
def test_an_old_run_that_is_resumed_holds_both_formats(shared, cli, tmp_path):
    shutil.copytree(
        shared / "checks/released/e9d86ed", tmp_path / "old", copy_function=shutil.copyfile
    )
    for path in (tmp_path / "old", *(tmp_path / "old").rglob("*")):
        path.chmod(0o755)
    before = open_run(tmp_path / "old/killed.h5")
    assert cli("resume", tmp_path / "old/killed.h5").status == 0
    after = open_run(tmp_path / "old/killed.h5")
    assert (before.format_version, after.format_version, after.status) == (1, 2, "complete")
    assert [r.results for r in after.records[: len(before.records)]] == [
        r.results for r in before.records
    ]
    assert len(after.records) > len(before.records) > 0


def test_format_2_opens_with_its_owners_and_labels():
    """Never regenerate the fixture. It is simulated, and came from:

    tenglab run capacitance --bench sim --use tektronix
    """
    run, old = open_run(FIXTURES / "format-2.h5"), open_run(FIXTURES / "format-1.h5")
    c_min = run.latest(Capacitance).c_min
    assert (run.format_version, run.simulated) == (2, True)
    assert c_min.value == pytest.approx(97.28e-12, rel=0.01, abs=0)
    assert "resistor tolerance" in shared_causes(run) <= shared_causes(old)
    assert run.records[-1].quantity_labels["c_min"].symbol == "C_min"
