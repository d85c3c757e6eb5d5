import csv
from dataclasses import replace

import openpyxl
import pytest

from helpers import made_runs
from tenglab.record import GIVEN, Raw, Record

FORMULA = '=HYPERLINK("x");@SUM(1)\r+2'


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "run.h5"
    return made_runs.stored(path, made_runs.characterization(), name=FORMULA).path


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_csv_has_one_quantity_to_a_row(run, cli, tmp_path):
    assert cli("export", run, "--out", tmp_path / "a.csv").status == 0
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbfsample,")
    rows = {(row["record"], row["quantity"]): row for row in read_csv(tmp_path / "a.csv")}
    resistance = rows["inductor", "r_1"]
    assert [resistance[key] for key in ("value", "u", "unit")] == ["296.0", "0.296", "Ω"]
    assert rows["energy fwr 20 V", "measured"]["battery (V)"] == "20.0"
    assert rows["energy fwr 20 V", "frequency"]["u"] == ""
    assert {row["origin"] for row in rows.values()} == {"SIMULATED"}
    assert resistance["sample"] == "'=HYPERLINK(\"x\");'@SUM(1) +2"


def test_points_have_a_column_for_each_quantity(run, cli, tmp_path):
    cli("export", run, "--out", tmp_path / "a.csv", "--table", "points")
    last = read_csv(tmp_path / "a.csv")[-1]
    assert (last["circuit"], last["measured (J)"], last["u measured (J)"]) == (
        "s-sshi",
        "7e-07",
        "3e-09",
    )
    assert float(last["net_power (W)"]) == pytest.approx(7e-6 - 4.13e-6)


def test_raw_traces_come_scaled_and_negative_numbers_stay_numbers(run, cli, tmp_path):
    cli("export", run, "--out", tmp_path / "a.csv", "--raw", "capacitance")
    rows = read_csv(tmp_path / "a.csv")
    volts = [float(row["SIMULATED source (V)"]) for row in rows]
    assert volts == list(made_runs.capacitance().raw.traces["source"].values)
    assert rows[0]["SIMULATED source: time (s)"] == "-0.002"


def test_a_workbook_has_numbers_and_text_but_no_formula(run, cli, tmp_path):
    cli("export", run, "--out", tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["about", "results", "points", "budget", "curves"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "b"}
    first = dict(zip(*list(book["results"].values)[:2], strict=True))
    assert (first["sample"], first["value"]) == (FORMULA.replace("\r", " "), 97.28e-12)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.txt", [], "end its name in .csv"),
        ("a.csv", ["--table", "steps"], "choose from about, results, points"),
        ("a.csv", ["--raw", "voc"], "has no raw traces"),
        ("a.csv", ["--raw", "nothing"], "its first are 'capacitance'"),
        ("a.cir", ["--table", "points"], "are for .csv and .xlsx"),
        ("a.xlsx", ["--raw", "capacitance"], "larger than an Excel sheet"),
    ],
)
def test_what_cannot_be_written_leaves_no_file(
    run, cli, tmp_path, monkeypatch, name, options, message
):
    monkeypatch.setattr("tenglab.tables.spreadsheets.EXCEL_ROWS", 1000)
    outcome = cli("export", run, "--out", tmp_path / name, *options)
    assert (outcome.status, message in outcome.err) == (2, True)
    assert not list(tmp_path.iterdir())


def test_an_existing_file_is_kept_without_force(run, cli, tmp_path):
    (tmp_path / "a.csv").write_text("my data")
    assert cli("export", run, "--out", tmp_path / "a.csv").status == 2
    assert (tmp_path / "a.csv").read_text() == "my data"
    assert cli("export", run, "--out", tmp_path / "a.csv", "--force", "--json").json["simulated"]


def test_a_netlist_holds_the_teng(run, cli, tmp_path):
    assert cli("export", run, "--out", tmp_path / "a.cir").status == 0
    assert ".subckt" in (tmp_path / "a.cir").read_text("utf-8").lower()


def test_the_about_table_says_what_was_not_measured(cli, tmp_path):
    typed = replace(made_runs.capacitance(), raw=Raw(settings={GIVEN: "typed values"}))
    made_runs.stored(tmp_path / "run.h5", [typed], simulated=False)
    cli("export", tmp_path / "run.h5", "--out", tmp_path / "a.csv", "--table", "about")
    notes = [row["value"] for row in read_csv(tmp_path / "a.csv") if row["item"] == "note"]
    assert notes == ["The capacitances came from typed values, not from this run."]


@pytest.mark.parametrize(("command", "name"), [("export", "a.csv"), ("report", "a.html")])
def test_a_file_is_not_taken_for_a_folder(run, cli, command, name):
    outcome = cli(command, run, "--out", run / name)
    assert (outcome.status, "is a file, not a folder" in outcome.err) == (2, True)


def test_a_failed_step_is_shown_drawn_and_exported(cli, tmp_path):
    failed = Record("failed voc", "check-failed", labels={"error": "the curve is too short"})
    path = made_runs.stored(tmp_path / "run.h5", [failed]).path
    assert cli("show", path).status == 0
    assert cli("export", path, "--out", tmp_path / "a.xlsx").status == 0
    assert cli("report", path).status == 0
