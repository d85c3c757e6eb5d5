"""The methods paragraph claims what was done, and nothing else."""

from dataclasses import replace

from helpers import made_runs
from tenglab.quantity import Quantity
from tenglab.record import Header, Raw, Record
from tenglab.report.methods_paragraph import methods
from tenglab.store import open_run, save_run


def paragraph(tmp_path, records, **about):
    return methods(made_runs.stored(tmp_path / "run.h5", records, **about))


def capacitance(**settings):
    return replace(made_runs.capacitance(), raw=Raw(settings=settings))


def test_it_names_the_actual_instruments_parts_and_settings(tmp_path):
    record = capacitance(carrier=12e3, amplitude=5.0, match="channels")
    text = paragraph(tmp_path, [record], simulated=False)
    for done in (
        "Keysight DSOX1204G",
        "100 kΩ ± 0.1 %",
        "5 V amplitude at 12 kHz",
        "skew",
        "113.8 cm²",
    ):
        assert done in text
    for not_done in ("SIMULATED", "stepper", "open fixture", "diode", "inductor", "Energy"):
        assert not_done not in text


def test_typed_values_are_not_passed_off_as_measured(tmp_path):
    records = [capacitance(given="the command line"), made_runs.point_record("fwr", 10, 1e-7)]
    text = paragraph(tmp_path, records)
    assert text.startswith("All data were SIMULATED")
    assert "capacitances came from the command line" in text
    assert "(FWR) into a battery at 10 V" in text
    for not_done in ("series resistor", "calibrated", "SSHI"):
        assert not_done not in text


def test_only_circuits_with_known_currents_count_as_calibrated(tmp_path):
    shunts = [
        Record(name, "calibration-shunt", labels={"circuit": name}, raw=Raw(settings=settings))
        for name, settings in (("fwr", {"current 1": "[1e-6]"}), ("s-sshi", {}))
    ]
    text = paragraph(tmp_path, [*shunts, *made_runs.characterization()[3:]])
    assert "with known currents for FWR." in text


def test_a_run_made_from_files_names_them_and_no_instrument(tmp_path):
    plan = {"procedure": "analyze capacitance", "files": ["a.csv"]}
    save_run(tmp_path / "run.h5", Header(plan=plan), [made_runs.capacitance()])
    text = methods(open_run(tmp_path / "run.h5"))
    assert "a.csv were evaluated by “tenglab analyze capacitance”" in text
    assert "oscilloscope" not in text


def test_zero_and_droop_are_claimed_only_where_they_were_taken(tmp_path):
    shunts = [
        Record(name, "calibration-shunt", results, {"circuit": name})
        for name, results in (("fwr", {"zero": Quantity(1e-3, "V")}), ("s-sshi", {}))
    ]
    points = made_runs.characterization()[3:]
    text = paragraph(tmp_path, [made_runs.voc(), *shunts, *points])
    assert "For FWR, the zero was recorded" in text
    assert "droop" not in text
