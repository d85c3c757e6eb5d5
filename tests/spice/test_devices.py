"""The netlists with device models, in ngspice. The boards are timed by their own control."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from helpers.harvesters import TENGS, bare, with_real_parts
from helpers.ngspice import needs_ngspice, run_ngspice
from helpers.stepped_runs import COIL, TRUTH, measurements, sweep, write_run
from tenglab.circuits import HALF_WAVE, OWN_CIRCUITS, Circuit
from tenglab.model import ClosedForm, Losses, MotionShape
from tenglab.sim_instruments.physics.settled import settle
from tenglab.sim_instruments.physics.truth import Truth
from tenglab.spice import netlist
from tenglab.spice.devices import device_netlist
from tenglab.spice.parts import Choke
from tenglab.spice.sweeps import energy_in_spice
from tenglab.store import open_run

DOCS = Path(__file__).parents[2] / "docs"
ADDED = [circuit for circuit in OWN_CIRCUITS if not circuit.in_paper]


def modelled(harvester, battery):
    return battery * harvester.solver()(battery).charge


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    points = [point for circuit in Circuit for point in sweep(circuit, batteries=[10, 26])]
    return write_run(tmp_path_factory.mktemp("runs") / "run.h5", points)


@needs_ngspice
@pytest.mark.parametrize("teng", TENGS)
@pytest.mark.parametrize("circuit", ADDED)
def test_the_closed_forms_meet_ngspice_with_near_ideal_parts(circuit, teng):
    harvester, battery = bare(circuit, teng, diode_drop=0.02)
    expected = ClosedForm(circuit, harvester.teng, Losses(0.02)).energy(battery)
    assert energy_in_spice(harvester, battery) == pytest.approx(expected, rel=0.01, abs=0)


@needs_ngspice
@pytest.mark.parametrize(
    "teng", ["paper", *(pytest.param(t, marks=pytest.mark.slow) for t in ("strong", "large"))]
)
@pytest.mark.parametrize("circuit", OWN_CIRCUITS)
def test_the_fuller_model_meets_ngspice_with_real_parts(circuit, teng):
    harvester, battery = with_real_parts(circuit, teng)
    within = {"s-sshi": 0.1, "sece": 0.03}.get(circuit, 0.01)
    expected = pytest.approx(modelled(harvester, battery), rel=within, abs=0)
    assert energy_in_spice(harvester, battery) == expected


@needs_ngspice
@pytest.mark.parametrize("battery", [10, 90, 160])
def test_the_simulated_half_wave_meets_ngspice(battery):
    harvester, _ = with_real_parts(HALF_WAVE, "paper")
    truth = replace(Truth().without_relays(), surface_leak=1e30)
    gap = settle(truth, HALF_WAVE, battery).energy - energy_in_spice(harvester, battery)
    assert abs(gap / battery) < 0.002 * truth.c_min * truth.v_oc


@needs_ngspice
def test_without_its_auxiliary_teng_the_board_is_a_plain_bridge():
    harvester, battery = with_real_parts(Circuit.P_SSHI, "paper")
    text = device_netlist([(harvester, battery)])
    assert "PULSE" not in text.upper().replace("PULSES", "")
    still = run_ngspice(text.replace("Xaux aux com gap", "Xaux aux com 0"))["p_sshi_energy"]
    plain = modelled(replace(harvester, circuit=Circuit.FWR), battery)
    assert still == pytest.approx(plain, rel=0.1, abs=0)


@needs_ngspice
def test_the_hold_off_keeps_a_bounce_from_firing_the_switch_again():
    harvester, battery = with_real_parts(Circuit.P_SSHI, "paper")
    gap = MotionShape.sinusoid(0.04).gap.copy()
    touch = (gap > 0).nonzero()[0][-1]
    gap[touch : touch + 256] = 0.02 * MotionShape.sinusoid().gap[:-1:32]
    harvester = replace(harvester, motion=MotionShape(gap))
    text, expected = device_netlist([(harvester, battery)]), modelled(harvester, battery)
    held, free = (run_ngspice(t)["p_sshi_energy"] for t in (text, re.sub(r"\nC5 .*", "", text)))
    assert free < 0.98 * expected < held < 1.02 * expected


def test_the_inductor_is_found_again_from_its_two_readings():
    choke = Choke.of(bare(Circuit.S_SSHI, "paper")[0])
    planted = (76.69e-3, 219.0, 4.4e6, 13.19e-12)
    assert tuple(vars(choke).values()) == pytest.approx(planted, rel=0.01, abs=0)


@pytest.mark.slow
def test_an_exported_run_holds_all_seven(cli, run, tmp_path):
    assert cli("export", run, "--out", tmp_path / "run.cir").status == 0
    text = (tmp_path / "run.cir").read_text()
    results = run_ngspice(text)
    assert "SIMULATED" in text and "never built" in text
    assert {name for name in results if name.endswith("_energy")} == {
        f"{circuit.name.lower()}_energy" for circuit in OWN_CIRCUITS
    }
    for circuit in Circuit:
        stepped = settle(TRUTH, circuit, 26, coil=COIL).energy
        within = 0.01 if circuit is Circuit.FWR else 0.1  # the boards have real switches
        assert results[f"{circuit.name.lower()}_energy"] == pytest.approx(stepped, within, 0)


def test_export_takes_a_circuit_and_a_battery(cli, run, tmp_path):
    out = tmp_path / "run.cir"
    assert cli("export", run, "--out", out, "--circuit", "Bennet", "--battery", "50").status == 0
    by_hand = 50 * (97.28e-12 * (188.77 - 100.24) + 239.8e-12 * 49.76)
    energies = {n: e for n, e in run_ngspice(out.read_text()).items() if n.endswith("_energy")}
    assert energies == {"bennet_energy": pytest.approx(by_hand, rel=0.005, abs=0)}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--out x.cir --circuit s-sshi", "inductor's L and R"),
        ("--out x.cir --circuit sece --ideal", "no netlist with ideal parts"),
        ("--out x.csv --battery 5", "for the .cir of one run"),
    ],
)
def test_what_cannot_be_exported_is_named(cli, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    outcome = cli(
        "export", write_run(tmp_path / "r.h5", results=measurements()[:2]), *options.split()
    )
    assert (outcome.status, cause in outcome.err) == (2, True)
    assert not list(tmp_path.glob("x.*"))


def test_it_keeps_to_what_the_manuals_of_ngspice_and_ltspice_both_list(run):
    lines = [line for line in netlist(open_run(run)).splitlines() if line and line[0] != "*"]
    code = "\n".join(lines)
    assert set(re.findall(r"^\.(\w+)", code, re.MULTILINE)) == {
        "subckt", "ends", "model", "param", "meas", "options", "tran", "end",
    }  # fmt: skip
    assert set(re.findall(r"([A-Za-z]+)\(", code)) == {
        "V", "I", "u", "uramp", "floor", "tanh", "abs", "PULSE", "PWL", "D", "NMOS", "PMOS",
    }  # fmt: skip
    assert {line[0] for line in lines} <= set(".+BCDFLMRVX")
    assert "?" not in code and code.isascii()


def test_the_drawings_the_parts_list_and_the_netlist_name_the_same_parts():
    def named(text):
        return set(re.findall(r"\b[CDLQRU]\d\b", text))

    drawn = {
        sheet: named(" ".join(re.findall(r">([^<]+)<", (DOCS / f"{sheet}.svg").read_text("utf-8"))))
        for sheet in ("p-sshi", "s-sshi", "control")
    }
    listed = re.findall(r"^\| ([^|]+) \|", (DOCS / "boards.md").read_text("utf-8"), re.MULTILINE)
    for board in ("p-sshi", "s-sshi"):
        text = device_netlist([with_real_parts(board, "paper")])
        own = text[text.index("* ----") :]
        wired = set(re.findall(r"^[MX]?([CDLQRU]\d) ", own, re.MULTILINE))
        # The shunt and the reservoir change nothing across an ideal battery.
        assert wired | {"R5", "C4"} == drawn[board] | drawn["control"] == named(" ".join(listed))


@needs_ngspice
def test_the_report_draws_three_ways(cli, tmp_path):
    run = write_run(tmp_path / "run.h5", sweep(Circuit.FWR) + sweep(Circuit.P_SSHI, batteries=[10]))
    assert cli("report", run, "--spice").status == 0
    page = (tmp_path / "run.html").read_text("utf-8")
    gaps = re.findall(r"SPICE is ngspice.*?within ([\d.]+) %", page)
    assert len(gaps) == 2 and float(gaps[0]) < 1 and float(gaps[1]) < 10
    assert "timed by its own control circuit" in page


def test_without_ngspice_the_report_says_how_to_get_it(cli, run, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    outcome = cli("report", run, "--spice", "--out", tmp_path / "run.html")
    assert (outcome.status, "ngspice.sourceforge.io" in outcome.err) == (2, True)
    assert not (tmp_path / "run.html").exists()


@needs_ngspice
def test_a_battery_that_ngspice_fails_at_is_named_and_leaves_the_others(cli, tmp_path, monkeypatch):
    def broken(benches):
        return device_netlist(benches).replace("fwr_volts=10\n", "fwr_volts=nothing\n")

    monkeypatch.setattr("tenglab.spice.sweeps.device_netlist", broken)
    run = write_run(tmp_path / "run.h5", sweep(Circuit.FWR, batteries=[10, 20]))
    assert cli("report", run, "--spice").status == 0
    page = (tmp_path / "run.html").read_text("utf-8")
    assert "At 10 V, ngspice failed" in page and "SPICE is ngspice" in page
