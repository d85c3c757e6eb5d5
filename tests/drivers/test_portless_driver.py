"""The recorder in docs/drivers.md, as a package of its own, over a made-up maker's library."""

import math
import sys

import pytest

from helpers.other_package import example, installed
from tenglab import Bench, InputError, Run, open_run
from tenglab.drivers.replay import replay
from tenglab.errors import InstrumentError
from tenglab.procedures import load

pytestmark = pytest.mark.xdist_group("card")  # its lock is one for the whole machine

LIBRARY = """
import numpy as np

opened, inputs_read = [], set()


class Card:
    model = "ACME,DAQ-1,SIMULATED"

    def __init__(self, name):
        if name != "Dev1":
            raise OSError(f"no card {name}")
        opened.append(self)
        self.is_open = True

    def read(self, inputs, limits, rate, count):
        inputs_read.update(inputs)
        rng = np.random.default_rng(0)
        sine = 0.05 * np.sin(2 * np.pi * 10 * np.arange(count) / rate) + rng.normal(0, 1e-4, count)
        volts = [sine * (number == 5) / limit for number, limit in zip(inputs, limits)]
        return np.clip(np.rint(32767 * np.array(volts)), -32767, 32767).astype(np.int16)

    def close(self):
        self.is_open = False
"""

BENCH = """
[scope]
driver = "acme-daq1"
address = "Dev1"
input_resistance = "10G"
channels = { load = 5 }

[parts]
resistor = "100k"
loads = ["900k", "9.9M"]
"""


class Obliging:
    def do(self, prompt):
        self.last_diagram = prompt.diagram or getattr(self, "last_diagram", "")

    tell = do


@pytest.fixture(autouse=True)
def package(tmp_path):
    source, entry_points = example("drivers.md", 1)
    with installed(tmp_path, {"acme_daq1": source, "acmedaq": LIBRARY}, entry_points):
        yield


def test_a_load_sweep_runs_on_it(tmp_path):
    person = Obliging()
    with (
        Bench.from_text(BENCH, operator=person) as bench,
        Run.create(tmp_path / "a.h5", bench) as run,
    ):
        sweep = load(run)
    # 50 mV peak on 100 kΩ is 0.5 µA peak, through 10 MΩ in all.
    assert sweep.p_mean.value == pytest.approx((0.5e-6 / math.sqrt(2)) ** 2 * 10e6, rel=2e-3)
    library = sys.modules["acmedaq"]
    assert library.inputs_read == {5} and "CH5" in person.last_diagram
    assert [card.is_open for card in library.opened] == [False]
    identity = open_run(tmp_path / "a.h5").header.instruments["scope"]
    assert (identity.driver, identity.address, identity.simulated) == ("acme-daq1", "Dev1", True)


def test_it_needs_no_address_and_is_still_locked(cli, tmp_path):
    text = BENCH.replace('address = "Dev1"', "")
    (tmp_path / "bench.toml").write_text(text)
    assert "DAQ-1" in cli("check", "--bench", tmp_path / "bench.toml").out
    with Bench.from_text(text), pytest.raises(InputError, match="another tenglab process"):
        Bench.from_text(text)


def test_a_card_that_is_not_there_is_named():
    with (
        Bench.from_text(BENCH.replace("Dev1", "Dev2")) as bench,
        pytest.raises(InstrumentError, match=r"acme-daq1 cannot open .*no card Dev2"),
    ):
        _ = bench.scope


def test_a_driver_with_a_port_still_needs_its_address():
    with (
        Bench.from_text('[scope]\ndriver = "tektronix"') as bench,
        pytest.raises(InputError, match=r"\[scope\] has no address"),
    ):
        _ = bench.scope


def test_it_does_not_hinder_telling_other_scopes_by_their_identity():
    with Bench.open("sim") as bench:
        assert bench.scope.identity.driver == "keysight-infiniivision"


def test_a_replay_never_reaches_the_card(tmp_path):
    with Bench.from_text(BENCH, record=tmp_path / "traffic.jsonl") as bench:
        bench.scope.make_safe()
    assert replay(tmp_path / "traffic.jsonl") == []
    assert len(sys.modules["acmedaq"].opened) == 1
