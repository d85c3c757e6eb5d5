"""A circuit from another package goes all the way: bench file, run, report, advice and export."""

from types import SimpleNamespace

import pytest

from helpers.benches import PAPER_TENG, hazards, paper_device
from helpers.other_package import example, installed
from tenglab import Bench, InputError, Run
from tenglab.procedures import energy
from tenglab.sim_instruments.bench import SimulatedBench
from tenglab.sim_instruments.switches.keysight import RELAYS

# The simulated bench keeps its own physics. So the toy is a plain bridge, on the FWR's relays.
BRIDGE = """
from tenglab.model import ChargeLine, CircuitModel


class Bridge(CircuitModel):
    description = "a toy bridge"

    def charge_lines(self, teng, losses):
        return [ChargeLine(2 * teng.c_min * teng.v_oc, 2 * (teng.c_min + teng.c_max))]

    def peak_voltage(self, teng, losses, battery):
        return battery + 2 * losses.at(battery).diode_drop
"""
PARTS = '\n[circuits.Toy]\ndiode_drop = "0.24 +-5%"\nshunt = "220k +-1%"\n'


@pytest.fixture
def package(tmp_path):
    source, entry_points = example("circuits.md")
    entry_points["tenglab.circuits"] |= {"toy": "toy_bridge:Bridge", "broken": "nowhere:Circuit"}
    return installed(tmp_path, {"reversed_half_wave": source, "toy_bridge": BRIDGE}, entry_points)


def test_it_is_measured_stored_and_reported(package, cli, tmp_path):
    path, page, (c, v, _) = tmp_path / "run.h5", tmp_path / "run.html", paper_device()
    with package, SimulatedBench(plants=["parts=ideal"]) as simulator:
        text = simulator.bench_text.replace("\nfwr", "\ntoy") + PARTS  # its two wirings
        assert f"toy = {list(RELAYS['fwr'])}" in text
        with Bench.simulating(simulator, text) as bench, Run.create(path, bench) as run:
            energy(run, c, v, circuits=["TOY"], batteries=[10, 20, 30, 40])
        assert not hazards(simulator)
        points = cli("show", path, "--json").json["points"]
        for point in points:
            volts = point["battery"]
            by_hand = 2 * volts * (97.28e-12 * 188.77 - 337.08e-12 * (volts + 0.48))
            assert point["circuit"] == "toy"
            assert point["measured"]["value"] == pytest.approx(by_hand, rel=0.01)
            assert point["predicted"]["value"] == pytest.approx(by_hand, rel=0.01)
        assert cli("report", path, "--out", page).status == 0
        assert "through a toy bridge" in page.read_text("utf-8")
        assert "toy" in cli("advise", path, "--json").json["ranking"]
        assert cli("fit", path, "--json").json["circuits"][0]["agrees"]
        assert cli("export", path, "--out", tmp_path / "run.cir").status == 0
        assert "* TOY has no netlist." in (tmp_path / "run.cir").read_text()
    # The run stays readable without the package.
    assert cli("show", path, "--json").json["points"] == points
    assert cli("report", path, "--out", tmp_path / "later.html").status == 0


def test_a_person_is_shown_its_wiring_and_told_of_its_charge(package):
    prompts = []
    person = SimpleNamespace(do=prompts.append, tell=prompts.append)
    with package, Bench.from_text(PARTS, operator=person) as bench:
        bench.wire("toy")
        with pytest.raises(
            InputError, match=r"'tyo' is no wiring of this bench; choose from .*toy"
        ):
            bench.switch.connect("tyo")
    assert prompts[0].text == "With the TENG at rest, wire the TOY circuit, with a shunt of 220 kΩ."
    assert "still charged" in prompts[-1].text


def test_predict_takes_it(package, cli):
    name = "reversed-half-wave"
    with package:
        results = cli("predict", *PAPER_TENG, "--circuit", name.title(), "--json").json["results"]
        assert results["gain"]["value"] == pytest.approx((1 + 97.28 / 239.8) / 2)
        assert name in cli("predict", "--help").out
        assert "the paper has no REVERSED" in cli("predict", "--paper", "--circuit", name).err
        assert "broken does not load" in cli("predict", *PAPER_TENG, "--circuit", "broken").err
    assert cli("predict", *PAPER_TENG, "--circuit", name).status == 2
