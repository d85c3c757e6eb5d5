"""Procedures read each signal on the channel that the bench file assigns to it."""

import pytest

from helpers.benches import attempt, paper_device
from helpers.planted import assert_recovered
from tenglab import Bench, InputError
from tenglab.bench.bench_file import parse_bench
from tenglab.procedures import characterize, energy, load
from tenglab.sim_instruments.bench import SimulatedBench

UPPER_PAIR = {"source": 4, "resistor": 3, "shunt": 4, "control": 3, "load": 3}
SPREAD = {"source": 2, "resistor": 3, "shunt": 4, "control": 1, "load": 4}


@pytest.mark.parametrize(
    ("scope", "channels"),
    [
        ("keysight-infiniivision", SPREAD),
        ("rigol-ds1000z", SPREAD),
        ("rigol-dho", UPPER_PAIR),
        ("siglent-sds", UPPER_PAIR),
        ("tektronix-dpo", SPREAD),
    ],
)
@pytest.mark.slow
def test_a_characterization_on_other_channels(scope, channels):
    with SimulatedBench(use=[scope], channels=channels) as simulator:
        summary = attempt(simulator, lambda run: characterize(run, batteries=[15]))
        assert (summary["status"], summary["warnings"], len(summary["points"])) == (
            "complete",
            [],
            3,
        )
        assert_recovered(summary, simulator.rig.truth, parameters=0.005, energies=0.01)


def test_a_load_sweep_on_another_channel():
    with SimulatedBench(channels=SPREAD) as simulator:
        summary = attempt(simulator, lambda run: load(run, *paper_device()[:2]))
    loads = [record.results for record in summary["records"] if record.kind == "load"]
    assert len(loads) > 2
    for found in loads:
        assert found["e_cycle"].value == pytest.approx(found["predicted"].value, rel=0.05)


def test_swapped_probes_are_named_by_their_channels():
    with SimulatedBench(channels=UPPER_PAIR, faults=["swapped-channels"]) as simulator:
        summary = attempt(
            simulator,
            lambda run: energy(run, *paper_device(), circuits=["s-sshi"], batteries=[15]),
            simulator.bench_text + '[calibration]\nskip = ["contact"]',
        )
    assert "put channel 4 on the shunt and 3 on the control" in summary["warnings"][-1]


def test_two_signals_of_one_wiring_cannot_share_a_channel():
    with pytest.raises(InputError, match="shunt and control are read together"):
        parse_bench('[scope]\naddress = "x"\nchannels = { shunt = 2 }')


def test_a_channel_that_the_scope_lacks_is_refused_on_connecting():
    with (
        SimulatedBench(channels={"load": 5}) as simulator,
        Bench.simulating(simulator) as bench,
        pytest.raises(InputError, match=r"\[scope.channels\] load is 5.* from 1 to 4"),
    ):
        _ = bench.scope
