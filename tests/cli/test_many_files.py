"""`analyze`, `show` and `export` over many files."""

import csv
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import pytest
from openpyxl import load_workbook

from helpers import made_runs, studies
from tenglab.cli.analyze import COMMANDS, workers

LOADS = {"2M": 2e6, "20M": 2e7, "200M": 2e8}


def sheet(path, name):
    heading, *rows = load_workbook(path)[name].values
    return [dict(zip(heading, row, strict=False)) for row in rows]


def values(answer, name):
    return [row["results"][name]["value"] for row in answer["files"]]


@pytest.fixture
def sweep(tmp_path):
    """Its folder, and the true mean powers."""
    folder = tmp_path / "sweep"
    return folder, [studies.loaded(folder / f"A_{name}.csv", ohms) for name, ohms in LOADS.items()]


def test_a_folder_with_a_damaged_file_becomes_a_table_and_figures(cli, tmp_path):
    folder, table = tmp_path / "study", tmp_path / "study" / "table.xlsx"
    planted = studies.study(folder)
    (folder / "FEP_3Hz_10N_2.csv").write_bytes(b"\0\1\2" * 99)
    command = ["analyze", "peaks", folder, "--table", table, "--figures", folder / "figures"]
    done = cli(*command, "--json")
    assert (done.status, len(done.json["files"])) == (1, 60)
    assert done.err.index("PTFE    5 Hz       10 N   3") < done.err.index("60/60 files")
    for row, listed in zip(sheet(table, "files"), done.json["files"], strict=True):
        alone = cli("analyze", "peaks", row["file"], "--json").json
        if row["file"].endswith("FEP_3Hz_10N_2.csv"):
            assert row["error"] == listed["error"] == alone["error"]
            assert (row["sample"], row["frequency (Hz)"], row["peak (V)"]) == ("FEP", 3, None)
            continue
        assert (listed["results"], listed["warnings"]) == (alone["results"], alone["warnings"])
        swing = alone["results"]["peak_to_peak"]
        found = row["peak_to_peak (V)"], row["u peak_to_peak (V)"]
        assert found == pytest.approx((swing["value"], swing["u"]), rel=1e-14)
        assert swing["value"] == pytest.approx(planted[Path(row["file"]).name], rel=0.01)
    counts = [row["n"] for row in sheet(table, "repeats") if row["quantity"] == "peak"]
    assert counts == [3, 3, 2, *[3] * 17]
    widths = {
        path.stem: float(ElementTree.parse(path).getroot().get("width")[:-2]) / 72 * 25.4
        for path in (folder / "figures").glob("*.svg")
    }
    assert widths["01-voltage-traces-by-frequency"] == pytest.approx(175)
    assert widths["02-peak-to-peak-against-frequency"] == pytest.approx(85)
    assert "exists" in cli(*command).err
    assert len(cli(*command, "--force", "--json").json["files"]) == 60, (
        "its own outputs are no data"
    )


@pytest.mark.parametrize("name", sorted(COMMANDS.keys() - {"merit"}))
def test_every_command_gives_each_bad_file_its_row(name, cli, tmp_path):
    for file in ("A_1M_1uF_5V.csv", "A_2M_1uF_5V.csv"):
        (tmp_path / file).write_text("nothing here")
    extra = ["--c-min", "90p", "--c-max", "200p"] * (name == "voc")
    done = cli("analyze", name, tmp_path / "*.csv", *extra, "--table", tmp_path / "t.csv", "--json")
    assert done.status == 1
    assert ["no table of numbers" in row["error"] for row in done.json["files"]] == [True, True]
    assert done.err.count("error: ") == 2


def test_each_load_feeds_its_own_file(cli, sweep):
    folder, powers = sweep
    answer = cli("analyze", "load", folder, "--json").json
    assert values(answer, "p_mean") == pytest.approx(powers, rel=0.002)
    alone = cli("analyze", "load", folder / "A_20M.csv", "--resistor", "20M", "--json").json
    assert answer["files"][1]["results"] == alone["results"]
    assert answer["files"][1]["conditions"]["load"] == {"value": 2e7, "u": None, "unit": "Ω"}


def test_a_typed_resistor_holds_for_all_and_says_where_a_name_differs(cli, sweep):
    answer = cli("analyze", "load", sweep[0], "--resistor", "20M", "--json").json
    assert values(answer, "resistance") == [2e7] * 3
    assert ["was typed" in "".join(row["warnings"]) for row in answer["files"]] == [
        True,
        False,
        True,
    ]


def test_a_missing_load_and_a_slip_belong_to_their_files(cli, sweep):
    studies.loaded(sweep[0] / "A_10mohm.csv", 1e7)
    studies.loaded(sweep[0] / "B.csv", 1e7)
    rows = {
        Path(r["file"]).name: r for r in cli("analyze", "load", sweep[0], "--json").json["files"]
    }
    assert "found no resistor" in rows["B.csv"]["error"]
    assert "m is milli" in rows["A_10mohm.csv"]["warnings"][0]
    assert rows["A_20M.csv"]["warnings"] == []
    assert "Missing option '--resistor'" in cli("analyze", "load", sweep[0] / "A_2M.csv").err


def test_a_table_gives_conditions_gains_and_tolerances(cli, sweep):
    folder, powers = sweep
    rows = [f"A_{name}.csv,B,{name}±1%,0.5" for name in LOADS]
    (folder / "list.csv").write_text("\n".join(["file,sample,load,gain", *rows]), "utf-8")
    answer = cli("analyze", "load", folder, "--conditions", folder / "list.csv", "--json").json
    assert values(answer, "p_mean") == pytest.approx([4 * power for power in powers], rel=0.002)
    power = answer["files"][0]["results"]["p_mean"]
    assert power["u"] / power["value"] == pytest.approx(0.01 / 3**0.5, rel=0.05)


def test_a_sweep_takes_its_loads_from_the_names_and_goes_on_past_a_bad_one(cli, sweep, tmp_path):
    folder, powers = sweep
    (folder / "A_200M.csv").write_text("")
    done = cli("analyze", "sweep", folder, "--area", "4cm2", "--plot", tmp_path / "a.png", "--json")
    assert (done.status, (tmp_path / "a.png").exists()) == (1, True)
    assert done.json["results"]["p_mean_density"]["value"] == pytest.approx(powers[1] / 4e-4, 0.002)
    assert "the best may lie beyond" in done.json["warnings"][0]
    assert "the best may lie beyond" in cli("analyze", "sweep", folder).err


def test_each_sample_has_its_own_sweep(cli, sweep, tmp_path):
    for name, ohms in LOADS.items():
        studies.loaded(sweep[0] / f"B_{name}.csv", ohms, inner=2e8)
    assert cli("analyze", "sweep", sweep[0], "--table", tmp_path / "t.xlsx").status == 0
    best = {row["sample"]: row["best_load (Ω)"] for row in sheet(tmp_path / "t.xlsx", "sweeps")}
    assert best == {"A": 2e7, "B": 2e8}


def test_the_shared_real_sweep_gives_its_standard_figure(cli, shared, tmp_path):
    real = shared / "captures" / "real"
    manifest = json.loads((real / "manifest.json").read_text("utf-8"))
    files = [
        f for f in (manifest if isinstance(manifest, list) else manifest["files"]) if "derived" in f
    ]
    rows = [f"{real / f['file']},{f['load_ohm']},{f['divider_gain']}" for f in files]
    (tmp_path / "loads.csv").write_text("\n".join(["file,resistor,gain", *rows]))
    done = cli("analyze", "sweep", tmp_path / "loads.csv", "--figures", tmp_path, "--json")
    theirs = [file["derived"]["mean_power_w"] for file in files]
    assert (len(theirs), values(done.json, "p_mean")) == (5, pytest.approx(theirs, rel=0.01))
    assert (
        done.json["results"]
        == cli("analyze", "sweep", tmp_path / "loads.csv", "--json").json["results"]
    )
    (twin,) = tmp_path.glob("*-voltage-and-current-against-load.svg")
    assert all(label in twin.read_text("utf-8") for label in ("Voltage (V)", "Current (µA)"))
    assert len(list(tmp_path.glob("*[0-9]-power-against-load.pdf"))) == 1


def test_a_name_does_not_overrule_the_signal_unless_asked(cli, tmp_path):
    studies.recording(tmp_path / "A_2Hz.csv", frequency=4.0)
    (row,) = cli("analyze", "peaks", tmp_path, "--json").json["files"]
    assert row["results"]["frequency"]["value"] == pytest.approx(4, rel=1e-3)
    assert "but is filed under 2 Hz" in row["warnings"][0]
    assert values(
        cli("analyze", "peaks", tmp_path, "--use-frequency", "--json").json, "frequency"
    ) == [2]


def test_a_dry_run_only_shows_the_conditions(cli, sweep, tmp_path):
    done = cli("analyze", "load", sweep[0], "--dry-run", "--table", tmp_path / "t.csv")
    assert ("200 MΩ" in done.out, "used as --resistor" in done.out) == (True, True)
    assert (done.status, (tmp_path / "t.csv").exists()) == (0, False)


def test_users_text_stays_text(cli, tmp_path):
    for sample in ("=1+1", "$x$ & <b>" if os.name != "nt" else "$x$"):
        for hertz in (2, 3):
            studies.recording(tmp_path / "in" / f"{sample}_{hertz}Hz.csv", frequency=hertz)
    for name in ("t.csv", "t.xlsx"):
        options = ["--table", tmp_path / name, "--figures", tmp_path / "out"]
        assert cli("analyze", "peaks", tmp_path / "in", *options).status == 0
    for name in ("t.csv", "t-repeats.csv"):
        with (tmp_path / name).open(encoding="utf-8-sig", newline="") as file:
            assert list(csv.DictReader(file))[-1]["sample"] == "'=1+1"
    cell = load_workbook(tmp_path / "t.xlsx")["files"]["B5"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    figure = ElementTree.parse(next((tmp_path / "out").glob("02*.svg")))
    assert any(text.startswith("$x$") for text in figure.getroot().itertext())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--table", "A_2M.csv", "--force"], "would overwrite the data"),
        (["--table", "t.h5"], "end the table's name in"),
        (["--figures", "A_2M.csv"], "is a file"),
        (["--plot", "a.png"], "use --figures"),
        (["--out", "a.xlsx"], "use --table"),
        (["--value", "peak"], "give that too"),
        (["--figures", "f", "--against", "force"], "no condition 'force'"),
        (["--figures", "f", "--value", "power"], "no quantity 'power'"),
    ],
)
def test_wrong_usage_changes_nothing(options, message, cli, sweep, monkeypatch):
    monkeypatch.chdir(sweep[0])
    before = {path: path.read_bytes() for path in sweep[0].iterdir()}
    done = cli("analyze", "peaks", ".", *options)
    assert (done.status, message in done.err) == (2, True), done.err
    assert {path: path.read_bytes() for path in sweep[0].iterdir()} == before


def test_other_processes_give_the_same_answer(cli, sweep, monkeypatch):
    studies.loaded(sweep[0] / "A_1G.csv", 1e9)
    (sweep[0] / "A_2G.csv").write_text("")
    alone = cli("analyze", "load", sweep[0], "--zero", "0", "--json").json
    monkeypatch.setattr(workers, "WORTH_SECONDS", -1.0)
    monkeypatch.setattr(workers, "_cores", lambda: 2)
    assert cli("analyze", "load", sweep[0], "--zero", "0", "--json").json == alone


def test_a_job_that_ends_its_process_costs_only_itself(monkeypatch):
    monkeypatch.setattr(workers, "WORTH_SECONDS", -1.0)
    monkeypatch.setattr(workers, "_cores", lambda: 2)
    jobs = [*[os.getpid] * 3, partial(os._exit, 1), os.getpid, os.getpid]
    found = list(workers.results_of(jobs, lambda index: f"lost {index}"))
    assert (found[:2], found[3]) == ([os.getpid()] * 2, "lost 3")
    assert (len(found), os.getpid() in found[2:]) == (6, False)


def test_one_small_file_loads_no_library_for_studies(sweep):
    check = (
        "import sys; from tenglab.cli.main import run_command; run_command(sys.argv[1:]); "
        "sys.exit(bool({'pandas', 'matplotlib', 'rich', 'openpyxl'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", check, "analyze", "peaks", sweep[0] / "A_2M.csv"]
    assert subprocess.run(command, check=False, capture_output=True).returncode == 0


@pytest.fixture
def runs(tmp_path):
    folder = tmp_path / "runs"
    for number, c_min in enumerate((60e-12, 62e-12, 64e-12), 1):
        made_runs.stored(folder / f"a_5N_{number}.h5", [made_runs.capacitance(c_min)], name="FEP")
    made_runs.stored(folder / "b.h5", made_runs.characterization(), name="PTFE", simulated=False)
    (folder / "c.h5").write_text("no run")
    return folder


def test_show_takes_many_runs(cli, runs, tmp_path):
    done = cli("show", runs, "--table", tmp_path / "t.xlsx", "--figures", tmp_path, "--json")
    *good, bad = done.json["files"]
    assert (done.status, "error" in bad) == (1, True)
    assert good[3]["results"] == cli("show", runs / "b.h5", "--json").json["results"]
    summary = next(row for row in sheet(tmp_path / "t.xlsx", "repeats") if row["sample"] == "FEP")
    assert (summary["origin"], summary["n"], summary["sd"]) == (
        "SIMULATED",
        3,
        pytest.approx(2e-12, abs=1e-18),
    )
    assert "SIMULATED" in next(tmp_path.glob("01*.svg")).read_text("utf-8")


def test_export_takes_many_runs(cli, runs, tmp_path):
    book = tmp_path / "all.xlsx"
    assert cli("export", runs / "*.h5", "--out", book).status == 1
    assert [row["origin"] for row in sheet(book, "runs")] == [*["SIMULATED"] * 3, "measured", None]
    assert [Path(row["file"]).name for row in sheet(book, "points")] == ["b.h5"] * 6
    two = [runs / "a_5N_1.h5", runs / "b.h5"]
    assert cli("export", *two, "--out", tmp_path / "two.csv").status == 0
    assert len((tmp_path / "two.csv").read_text("utf-8").splitlines()) == 3
    assert "several runs go into a table" in cli("export", *two, "--out", tmp_path / "a.cir").err
