"""The report as text, as figure files, and in a browser."""

import html
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from helpers import made_runs
from tenglab.report import write_report
from tenglab.store import RunWriter, open_run

HOSTILE = '_</svg><script>alert(1)</script>$\\x{$ & "摩"'

PROBE = """<!DOCTYPE html><meta charset="utf-8"><pre></pre>
<iframe width="360" srcdoc="{page}"></iframe><iframe width="1200" srcdoc="{page}"></iframe>
<script>
onload = () => document.querySelector("pre").textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({{contentDocument: page}}) => ({{
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    right: Math.max(...[...page.querySelectorAll("table, svg")].map(
      part => part.getBoundingClientRect().right)),
    active: page.querySelectorAll("script, img, iframe, a, object").length,
    headings: [...page.querySelectorAll("h2.run")].map(h => h.textContent),
    widths: [...page.querySelectorAll("svg")].map(s => s.getBoundingClientRect().width),
    cut: [...page.querySelectorAll("svg text")].filter(text => {{
      const a = text.getBoundingClientRect(), b = text.closest("svg").getBoundingClientRect();
      return a.left < b.left - 2 || a.right > b.right + 2 || a.bottom > b.bottom + 2;
    }}).map(text => text.textContent),
  }})));
</script>"""


def words(page):
    bare = re.sub(r"<style.*?</style>|<[^>]+>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(bare).split())


def drawn(runs, folder, **options):
    write_report(runs, folder / "report.html", **options)
    return (folder / "report.html").read_text("utf-8")


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    """The folder of a report on a simulated run and a real one with a hostile name."""
    folder = tmp_path_factory.mktemp("report")
    first = made_runs.stored(folder / "a.h5", made_runs.characterization())
    record = replace(made_runs.capacitance(60e-12), warnings=(HOSTILE,))
    second = made_runs.stored(folder / "b.h5", [record], name=HOSTILE, simulated=False)
    drawn([first, second], folder)
    return folder


def test_the_answer_comes_first_and_the_methods_last(compared):
    text = words((compared / "report.html").read_text("utf-8"))
    place = text.index("PTFE on aluminium (SIMULATED)", text.index("3. Capacitance"))
    for expected in (
        "97.3(5) pF",
        "188.5(4) V",
        "net of its control powerFWR at 20 V 5.00(3) µW",
        "into the batteryS-SSHI at 20 V 8.00(3) µW",
        "The model agrees 6 of 6",
        "No warnings",
        "dotted lines are Cmin and Cmax",
        "Charging curve",
        "80.91(8) mH87.09(9) mH",
        "resistor tolerance (64%)",
        "S-SSHI at 20 V, switching",
        "FWR energy",
        "Net power",
        "KEYSIGHT,DSOX1204G,SIMULATED",
        "Methods",
    ):
        place = text.index(expected, place)


def test_runs_stand_side_by_side_and_only_simulated_figures_say_so(compared):
    page = (compared / "report.html").read_text("utf-8")
    assert "PTFE on aluminium (SIMULATED)97.3(5) pF" in words(page)
    assert f"{HOSTILE}60.0(5) pF" in words(page)
    figures = re.findall(r"<svg.*?</svg>", page, flags=re.DOTALL)
    assert "PTFE on aluminium (SIMULATED)" in figures[2]
    assert HOSTILE[:22] in words(figures[2])
    assert ["SIMULATED" in svg for svg in figures] == [True] * 14 + [False] * 2


def test_the_page_needs_no_other_file(compared):
    page = (compared / "report.html").read_text("utf-8")
    assert not re.search(r"https?:|<script|src=|@import|url\((?!#)|href=\"(?!#|data:)", page)


def seen_in_a_browser(page, tmp_path):
    """What the probe finds at a phone's width, and at a desktop's."""
    browser = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if not browser:
        pytest.skip("Chromium is not on the PATH")
    (tmp_path / "probe.html").write_text(PROBE.format(page=html.escape(page)), "utf-8")
    command = [
        *(browser, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
        *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
        *("--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"),
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
        *(f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"),
        (tmp_path / "probe.html").as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, timeout=120, check=True).stdout.decode()
    return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom)[1]))


def test_in_a_browser_it_fits_phone_and_desktop_and_text_stays_text(compared, tmp_path):
    for seen in seen_in_a_browser((compared / "report.html").read_text("utf-8"), tmp_path):
        assert (seen["overflow"], seen["active"], seen["cut"]) == (0, 0, [])
        assert seen["headings"][1] == HOSTILE
        assert (len(seen["widths"]), min(seen["widths"]) > 300) == (16, True)


@pytest.mark.slow
def test_twenty_runs_fit_the_width_of_a_printed_page(tmp_path):
    runs = [
        made_runs.stored(
            tmp_path / f"{number}.h5",
            [made_runs.capacitance((60 + number) * 1e-12), made_runs.voc(), made_runs.inductor()],
            name=f"PDMS with {number} wt% of barium titanate",
        )
        for number in range(20)
    ]
    page = drawn(runs, tmp_path)
    a4 = "<style>html { width: 180mm; }</style></head>"  # less its margins
    printed = page.replace("@media print", "@media all").replace("</head>", a4)
    _, seen = seen_in_a_browser(printed, tmp_path)
    assert seen["right"] <= 180 / 25.4 * 96 + 1
    assert seen["cut"] == []
    comparison = words(page.partition('<h2 class="run')[0])
    assert all(f"{60 + number}.0(5) pF" in comparison for number in range(20))


def test_figures_are_one_column_wide(tmp_path, cli):
    run = made_runs.stored(tmp_path / "a.h5", [made_runs.voc()])
    assert cli("report", run.path, "--figures", tmp_path / "new" / "plots").status == 0
    assert (tmp_path / "a.html").exists()
    pdf, svg = sorted((tmp_path / "new" / "plots").iterdir())
    assert (pdf.name, svg.name) == ("01-charging-curve.pdf", "01-charging-curve.svg")
    width = ElementTree.parse(svg).getroot().get("width").removesuffix("pt")
    pdf_width = re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf.read_bytes())[1]
    assert [float(width), float(pdf_width)] == pytest.approx([85 / 25.4 * 72] * 2, abs=0.5)
    assert b"/Type3" not in pdf.read_bytes(), "journals refuse Type 3 fonts"


def test_a_run_in_progress_reloads_and_one_that_was_killed_says_so(tmp_path):
    writer = RunWriter.create(tmp_path / "run.h5", made_runs.header())
    live = drawn([open_run(writer.path)], tmp_path, refresh=2.5)
    assert ('http-equiv="refresh" content="3"' in live, "In progress" in live) == (True, True)
    writer.commit(made_runs.inductor())
    writer.close()
    killed = drawn([open_run(writer.path)], tmp_path)
    assert ("refresh" in killed, "interrupted" in killed) == (False, True)
    assert "36.13(4) kHz" in killed


def test_conditions_are_compared(tmp_path):
    inductor = made_runs.inductor()
    records = [replace(inductor, key=name, condition=name) for name in ("5 Hz", "9 Hz")]
    text = words(drawn([made_runs.stored(tmp_path / "run.h5", records)], tmp_path))
    assert text.index("Side by side") < text.index("At 5 Hz") < text.index("At 9 Hz")


def test_a_pattern_that_the_shell_left_alone_finds_its_runs(cli, tmp_path):
    folder = tmp_path / "samples [1]"
    for name in ("ptfe", "fep"):
        made_runs.stored(folder / f"{name}.h5", [made_runs.capacitance()], name=name.upper())
    assert cli("report", folder / "*.h5").status == 0
    text = words((folder / "fep.html").read_text("utf-8"))
    assert text.index("FEP") < text.index("PTFE")
    assert "there is no run" in cli("report", folder / "x*.h5").err


def test_a_run_is_not_overwritten_by_a_report(compared, cli):
    assert cli("report", compared / "a.h5", "--out", compared / "a.h5", "--force").status == 2
    assert cli("report", compared / "a.h5", "--out", compared / "b.h5").status == 2
    assert open_run(compared / "b.h5").name == HOSTILE


def test_importing_the_report_does_not_load_matplotlib():
    check = "import sys, tenglab.report; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_importing_the_report_does_not_load_scipy():
    check = "import sys, tenglab.report; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_a_page_is_not_passed_off_as_a_pdf(compared, cli):
    assert cli("report", compared / "a.h5", "--out", compared / "a.pdf").status == 2
    assert not (compared / "a.pdf").exists()
