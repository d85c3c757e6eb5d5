"""Every release must open format 1 whole. Never regenerate the fixture to make this pass.

It came from the simulated bench:
tenglab run characterize --bench sim --use tektronix --circuit s-sshi --battery 10,20
"""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest

from tenglab.measurements import Capacitance, EnergyPoint, Inductor, OpenCircuitVoltage
from tenglab.store import open_run

FIXTURE = Path(__file__).parents[1] / "fixtures" / "format-1.h5"


def test_it_holds_the_simulated_teng():
    run = open_run(FIXTURE)
    assert (run.format_version, run.status, run.simulated) == (1, "complete", True)
    assert run.header.instruments["scope"].driver == "tektronix"
    assert run.latest(Capacitance).c_min.value == pytest.approx(97.28e-12, rel=0.01, abs=0)
    assert run.latest(OpenCircuitVoltage).v_oc.value == pytest.approx(188.77, rel=0.01)
    assert run.latest(Inductor).f_1.value == pytest.approx(36131, rel=0.01)
    assert [(point.battery, point.agrees) for point in run.all(EnergyPoint)] == [
        (10, True),
        (20, True),
    ]


def test_all_that_plain_h5py_sees_is_read():
    run = open_run(FIXTURE)
    with h5py.File(FIXTURE) as file:
        assert [record.key for record in run.records] == list(file["records"])
        for record, group in zip(run.records, file["records"].values(), strict=True):
            raw = run.raw(record.key)
            assert raw.settings == json.loads(group.attrs["settings"])
            assert record.labels == json.loads(group.attrs["labels"])
            for name, value, u, unit in group["results"][:]:
                found = record.results[name.decode()]
                assert (found.value, found.unit) == (value, unit.decode())
                assert found.u == pytest.approx(u, rel=1e-12, abs=0)
            for name, table in group.get("curves", {}).items():
                np.testing.assert_array_equal(record.curves[name].y, table["y"])
            for name, data in group.get("traces", {}).items():
                trace, stamps, _ = name.partition("%stamps")
                found = raw.traces[trace].times if stamps else raw.traces[trace].values
                scale, offset = data.attrs.get("scale", 1.0), data.attrs.get("offset", 0.0)
                np.testing.assert_array_equal(found, data[:].astype(float) * scale + offset)


def test_show_report_and_export_work_on_it(cli, tmp_path):
    assert len(cli("show", FIXTURE, "--json").json["points"]) == 2
    assert cli("export", FIXTURE, "--out", tmp_path / "run.csv").status == 0
    assert cli("report", FIXTURE, "--out", tmp_path / "run.html").status == 0
    page = (tmp_path / "run.html").read_text("utf-8")
    for told in (
        "S-SSHI at 10 V, switching",
        "oscilloscope (Tektronix",
        "open and short correction",
        "from its droop",
    ):
        assert told in page


# The model of the switched circuits has gained the inductor's winding capacitance since.
FROM_THE_MODEL = {"predicted", "peak_voltage", "alpha_1", "alpha_2", "leak_1", "leak_2"}


def test_its_raw_data_can_be_worked_out_again(cli, tmp_path):
    """A series resistor taken 1 % larger, beside a 1 MΩ input, makes C_T 0.9 % smaller."""
    same, changed = tmp_path / "same.h5", tmp_path / "changed.h5"
    assert cli("reanalyze", FIXTURE, "--out", same).status == 0
    assert cli("reanalyze", FIXTURE, "--out", changed, "--resistor", "101k").status == 0
    stored, again, corrected = map(open_run, (FIXTURE, same, changed))
    for before, after in zip(stored.records, again.records, strict=True):
        assert before.results.keys() <= after.results.keys()
        for name, old in before.results.items():
            if name in FROM_THE_MODEL and "sshi" in before.key:
                continue
            if old.unit == "J" and "s-sshi" in before.key:  # a wider gate sums other noise
                assert abs(after.results[name].sigmas_from(old.value)) < 2
                continue
            assert after.results[name].value == pytest.approx(old.value, rel=1e-6, abs=old.u)
    ratio = corrected.latest(Capacitance).c_min / again.latest(Capacitance).c_min
    assert ratio.value == pytest.approx(0.991, abs=0.001)
