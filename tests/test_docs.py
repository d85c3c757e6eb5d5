"""The commands and snippets in the docs, and the examples, run as they are shown."""

import contextlib
import io
import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from helpers import studies
from helpers.benches import shown
from helpers.planted import against_truth
from tenglab import open_run
from tenglab.cli.main import run_command
from tenglab.report.beyond_the_paper import departures
from tenglab.sim_instruments.physics.truth import Truth

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)

pytestmark = pytest.mark.xdist_group("docs")  # so that the demo runs once


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert run_command(["demo", "--out", str(folder)]) == 0
    return folder, printed.getvalue()


@pytest.fixture
def users_folder(demo, tmp_path, monkeypatch):
    """With the demo's run and a made-up scope export in it."""
    shutil.copy(demo[0] / "run.h5", tmp_path)
    t = np.arange(20_000) * 1e-4
    table = np.column_stack([t, 20 * np.sin(2 * np.pi * 4 * t) ** 3])
    np.savetxt(tmp_path / "scope.csv", table, "%.6g", ",", header="Time (s),CH1 (V)", comments="")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_demo_meets_the_contract(demo):
    folder, printed = demo
    summary = shown(folder / "run.h5")
    assert (summary["status"], summary["warnings"]) == ("complete", [])
    assert [point["battery"] for point in summary["points"]] == list(range(2, 45, 2)) * 3
    assert summary["bench_seconds"] < 300
    # A real switch's spike and ringing leave each S-SSHI point a u of 0.5 to 1 %.
    bounds = {"c_min": 0.005, "c_max": 0.005, "v_oc": 0.005, "fwr": 0.01, "p-sshi": 0.01}
    for name, value, u, true in against_truth(summary, Truth().scattered(0, losses=True)):
        assert abs(value - true) < min(bounds.get(name, 0.02) * true, 4 * u), name
    assert "SIMULATED" in printed
    assert 10_000 < (folder / "report.html").stat().st_size < 3e6


def test_the_demo_tells_how_far_the_closed_forms_lie_and_why(demo):
    """In ngspice, ideal parts give S-SSHI 62 % more, and the winding is most of that."""
    s_sshi = departures(open_run(demo[0] / "run.h5"))[-1]
    assert s_sshi.excess == pytest.approx(0.62, abs=0.1)
    assert next(iter(s_sshi.costs)) == "Inductor's winding capacitance"
    assert "closed forms beside the fuller model" in (demo[0] / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda page: page.name
)
def test_what_a_page_shows_runs(page, users_folder, cli):
    names = {"__name__": "snippet"}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            done = cli(*arguments)
            assert (program, done.status) == ("tenglab", 0), f"{line}\n{done.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("one_measurement.py", r"Capacitance \(simulated\)\n +c_min +97\.\d+\(\d+\) pF"),
        ("own_procedure.py", r"10 Hz: Peak current \(simulated\)\n +current +[\d.()]+ [nµ]A"),
    ],
)
def test_example(script, expected, users_folder, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [script, str(users_folder)])
    runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")
    assert re.search(expected, capsys.readouterr().out)


def test_the_example_goes_from_a_folder_to_a_figure(tmp_path, monkeypatch, capsys):
    studies.study(tmp_path / "data", {"PTFE": 80.0, "FEP": 60.0}, frequencies=(1, 4))
    (tmp_path / "data" / "FEP_2Hz_10N_1.csv").write_bytes(b"\0\1" * 99)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["folder_of_files.py", "data"])
    runpy.run_path(str(ROOT / "examples" / "folder_of_files.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert "FEP_2Hz_10N_1.csv: " in printed
    row = re.search(r"^4\.0 +(\S+) +(\S+)$", printed, re.MULTILINE)
    assert list(map(float, row.groups())) == pytest.approx([180, 240], rel=0.01)
    assert (tmp_path / "peak_to_peak.pdf").stat().st_size > 1000
