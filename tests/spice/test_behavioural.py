import re
from dataclasses import replace

import pytest

from helpers.ngspice import run_ngspice
from helpers.stepped_runs import COIL, TRUTH, measurements, sweep, write_run
from tenglab.circuits import Circuit
from tenglab.errors import InputError
from tenglab.model import ClosedForm, Losses, MotionShape, Teng, alpha
from tenglab.sim_instruments.physics.coil import plain_coil
from tenglab.sim_instruments.physics.settled import settle
from tenglab.sim_instruments.physics.truth import CircuitTruth
from tenglab.spice import CircuitBench, build_netlist, netlist
from tenglab.store import open_run

OTHER = Teng(340.0, 55e-12, 300e-12)


def energy(results, circuit):
    return pytest.approx(results[f"{circuit.name.lower()}_energy"], rel=0.005, abs=0)


def test_an_exported_run_gives_the_simulated_benchs_energies(tmp_path):
    points = [point for circuit in Circuit for point in sweep(circuit, batteries=[10, 26])]
    text = netlist(open_run(write_run(tmp_path / "run.h5", points)), ideal=True)
    assert "* SIMULATED" in text
    results = run_ngspice(text)
    for circuit in Circuit:
        assert settle(TRUTH, circuit, 26, coil=COIL).energy == energy(results, circuit)
    assert results["s_sshi_highest"] == pytest.approx(516, rel=0.005)


@pytest.mark.parametrize("batteries", [(8, 20, 8), (45, 300, 48)])
def test_the_closed_forms_hold_for_another_teng_and_motion(batteries):
    inductances, resistances = (0.02, 0.025), (1800.0, 3000.0)
    alphas = map(alpha, inductances, resistances, (OTHER.c_max, OTHER.c_min))
    losses = Losses(0.4, *alphas)
    benches = [
        CircuitBench(circuit, battery, 0.4, inductances, resistances)
        for circuit, battery in zip(Circuit, batteries, strict=True)
    ]
    results = run_ngspice(build_netlist(OTHER, benches, MotionShape.sinusoid(0.1), frequency=3.0))
    for bench in benches:
        form = ClosedForm(bench.circuit, OTHER, losses)
        assert form.energy(bench.battery) == energy(results, bench.circuit)


def test_the_simulated_bench_holds_for_another_teng_that_leaks():
    parts = dict.fromkeys(Circuit, CircuitTruth(0.4, 0.0, 0.0, 1e9))
    truth, motion = replace(TRUTH, **vars(OTHER), circuits=parts), MotionShape.sinusoid(0.04)
    benches = [CircuitBench(c, 30, 0.4, (0.05, 0.05), (600, 600), 1e9) for c in Circuit]
    results = run_ngspice(build_netlist(OTHER, benches, motion, frequency=10.0))
    for circuit in Circuit:
        point = settle(truth, circuit, 30, motion.gap[::16], coil=plain_coil(0.05, 600))
        assert point.energy == energy(results, circuit)


@pytest.mark.parametrize("ideal", [False, True])
def test_a_users_text_stays_a_comment(tmp_path, ideal):
    notes = "first line\n.end\r\n*# echo hello\n+ 5 µm \x1b {x} 'y' ends in \\\\"
    path = write_run(tmp_path / "run.h5", results=measurements()[:2], sample={"notes": notes})
    text = netlist(open_run(path), ["fwr"], ideal=ideal)
    heading = text[: text.index(".subckt")].splitlines()
    assert text.isascii()
    assert all(re.fullmatch(r"(\* [ -~]*[^\\])?", line) for line in heading)
    assert "first line .end *# echo hello" in text
    assert settle(TRUTH, Circuit.FWR, 27.2).energy == energy(run_ngspice(text), Circuit.FWR)


def test_what_is_missing_is_named(tmp_path):
    with pytest.raises(InputError, match="lacks the TENG's V_oc"):
        netlist(open_run(write_run(tmp_path / "run.h5", results=measurements()[:1])))
    with pytest.raises(InputError, match="needs L and R"):
        build_netlist(OTHER, [CircuitBench(Circuit.S_SSHI, 5.0)], MotionShape.sinusoid(), 10)
