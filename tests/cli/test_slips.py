"""Slips of the hand on the command line, in the bench file and in sweep tables."""

from pathlib import Path

import click
import numpy as np
import pytest

from helpers.benches import PAPER_TENG
from tenglab import Bench, InputError, Run, open_run
from tenglab.cli.main import cli as root
from tenglab.cli.options import Value
from tenglab.record import Header
from tenglab.store import save_run
from tenglab.units.ranges import RANGES
from tenglab.units.slips import range_of

BENCH = '[scope]\naddress = "x"\n[parts]\nresistor = "100k"\n[limits]\nstroke = 5\n'
MERIT = "analyze merit --voc 100 --c-min 50p --c-max 200p"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    t = np.arange(600) / 200
    columns = np.c_[t, 10 * np.sin(4 * np.pi * t)]
    np.savetxt("sine.csv", columns, delimiter=",", header="time (s),voltage (V)", comments="")


def options_of(command):
    yield from command.params
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            yield from options_of(command.get_command(None, name))


def test_every_option_with_a_unit_has_a_range():
    valued = [o for o in options_of(root) if isinstance(o.type, Value) and o.type.unit]
    rowless = (o for o in valued if range_of(o.type.like or o.opts[0], o.type.unit).what == "")
    assert {option.opts[0] for option in rowless} <= {"--start", "--stop"}
    assert {o.type.like for o in valued} <= {"", *RANGES}


@pytest.mark.parametrize(
    ("command", "reading"),
    [
        ("analyze load sine.csv --resistor 10M --probe 10", "10 MΩ"),
        ("analyze sweep sine.csv sine.csv --resistor 1 --resistor 10M", "mean 1 MΩ"),
        (f"{MERIT} --area 25 --stroke 2mm", "25 cm²"),
        (f"{MERIT} --area 25cm2 --stroke 0.5", "0.5 mm"),
        ("analyze load sine.csv --resistor 10", "did you mean 10 MΩ?"),
        ("analyze sweep sine.csv sine.csv --resistor 1,10", "did you mean 1 MΩ, 10 MΩ?"),
        ("analyze sweep sine.csv sine.csv --resistor 1M,10M", "listed for both"),
        ("analyze load sine.csv --resistor 10M --zero 50", "50 mV"),
        ("inspect sine.csv --rate 0.005", "samples a second"),
        ("predict --paper --circuit fwr --c-min 97 --c-max 240", "97 pF"),
        ("run characterize --bench sim --dry-run --battery 15m", "15 V"),
    ],
)
def test_a_slip_is_warned_of_once_in_json_and_in_text(cli, command, reading):
    assert sum(reading in w for w in cli(*command.split(), "--json").json["warnings"]) == 1
    assert sum(reading in line for line in cli(*command.split()).err.splitlines()) == 1


@pytest.mark.parametrize("options", ["--resistor 10ohm", "--resistor 10 --gain 100"])
def test_a_small_load_is_believed_with_its_unit_or_a_plausible_power(cli, options):
    assert cli("analyze", "load", "sine.csv", *options.split(), "--json").json["warnings"] == []


def test_no_figure_of_merit_comes_of_a_stroke_of_metres(cli):
    done = cli(*MERIT.split(), "--area", "25cm2", "--stroke", "2")
    assert (done.status, "2 mm" in done.err) == (2, True)


def test_a_failure_mentions_the_slip(cli):
    done = cli("analyze", "charge", "sine.csv", "--area", "25", "--json")
    assert (done.status, "25 cm²" in done.json["error"], done.err.count("\n")) == (2, True, 1)


@pytest.mark.parametrize("value", ["1e-320", "1e300", "1M±1e300"])
@pytest.mark.parametrize("command", ["load sine.csv", "sweep sine.csv sine.csv --resistor 1M"])
def test_a_value_beyond_the_arithmetic_is_refused_by_name(cli, command, value):
    done = cli("analyze", *command.split(), "--resistor", value, "--json")
    assert (done.status, "--resistor" in done.json["error"]) == (2, True)


@pytest.mark.parametrize(
    ("motion", "options"),
    [
        ("stroke = 1.2", []),
        ("stroke = 0.5", []),
        ('stroke = "1.2 m"', []),
        ('stroke = "1200 mm"', []),
        ("press = 40", []),
        ("", ["--stroke", "0.6,1.2mm"]),
    ],
)
def test_a_stroke_of_metres_is_refused_whatever_the_limit(cli, motion, options):
    Path("bench.toml").write_text(f"{BENCH}[motion]\nfrequency = 0.1\n{motion}")
    done = cli("run", "capacitance", "--dry-run", *options)
    assert (done.status, "mm" in done.err) == (2, True)


def test_a_script_cannot_move_by_metres(simulator):
    with Bench.simulating(simulator) as bench, pytest.raises(InputError, match=r"1\.2 mm"):
        bench.config.motion.changed(frequency=0.1, stroke=1.2)


def test_a_stored_run_with_such_a_stroke_still_opens(cli):
    save_run("old.h5", Header(bench_text=f"{BENCH}[motion]\nstroke = 1.2"), [])
    for command in ("show", "report", "export --out a.csv", "reanalyze --out new.h5"):
        assert cli(*command.split(), "old.h5").status == 0


def test_a_bench_files_slips_reach_the_plan_and_the_run(cli, simulator):
    text = simulator.bench_text.replace('"113.8 cm2"', "25")
    Path("bench.toml").write_text(text, encoding="utf-8")
    (warning,) = cli("run", "capacitance", "--dry-run", "--json").json["warnings"]
    assert "[sample] area 25" in warning
    with Bench.simulating(simulator, text) as bench, Run.create("run.h5", bench):
        pass
    assert open_run("run.h5").warnings == [warning]
    mended = cli("reanalyze", "run.h5", "--set", "sample.area=25cm2", "--out", "b.h5", "--json")
    assert mended.json["warnings"] == []


def test_check_warns_of_them_too(cli):
    Path("bench.toml").write_text('[lcr]\ndriver = "manual"\naccuracy = 0.5')
    assert "0.5 %" in cli("check", "--json").json["warnings"][0]


def test_a_typed_slip_is_stored_with_the_run(cli):
    cli("run", "inductor", "--bench", "sim", "--out", "run.h5", *PAPER_TENG[2:], "--voc", "188k")
    assert any("188 V" in warning for warning in open_run("run.h5").warnings)


@pytest.mark.parametrize(
    ("heading", "status", "words"),
    [
        ("file,resistor,gian", 2, "'gian'; did you mean gain?"),
        ("file,resistor,Gan (V/V)", 2, "did you mean gain?"),
        ("file,resistor,chanel", 2, "did you mean channel?"),
        ("file,resitor,gain", 2, "did you mean resistor?"),
        ("file,resistor,gain (dB)", 2, "plain ratio"),
        ("file,resistor,grain size", 0, "'grain size' is ignored"),
        ("file,resistor,humidity", 0, "'humidity' is ignored"),
    ],
)
def test_an_unknown_column_is_named(cli, heading, status, words):
    Path("loads.csv").write_text(f"{heading}\nsine.csv,1M,0.1\nsine.csv,10M,0.1\n")
    done = cli("analyze", "sweep", "loads.csv")
    assert (done.status, words in done.err) == (status, True)


@pytest.mark.parametrize(("heading", "warned"), [("resistor", True), ("resistor (Mohm)", False)])
def test_a_tables_loads_are_held_to_the_same_ranges(cli, heading, warned):
    Path("loads.csv").write_text(f"file,{heading}\nsine.csv,1\nsine.csv,10\nsine.csv,100M\n")
    assert ("1 MΩ, 10 MΩ?" in cli("analyze", "sweep", "loads.csv").err) == warned
