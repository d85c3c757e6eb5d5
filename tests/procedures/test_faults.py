"""Each fault of the bench ends in the right value, or in a message that names it."""

from functools import partial

import pytest

from helpers.benches import attempt, hazards, paper_device
from helpers.planted import assert_recovered, random_truth
from tenglab.procedures import capacitance, characterize, energy, inductor, open_circuit_voltage
from tenglab.sim_instruments.bench import SimulatedBench
from tenglab.sim_instruments.physics.faults import Fault

# Finding the contact would catch most scope faults before the procedure under test could.
NO_CONTACT = '[calibration]\nskip = ["contact"]\n'


def sweep(circuit):
    return lambda run: energy(run, *paper_device(), circuits=[circuit], batteries=[12])


PROCEDURES = {
    "capacitance": capacitance,
    "voc": lambda run: open_circuit_voltage(run, paper_device()[0]),
    "inductor": lambda run: inductor(run, paper_device()[0]),
    **{circuit: sweep(circuit) for circuit in ("fwr", "p-sshi", "s-sshi", "half-wave")},
}

NAMED = [
    (Fault.SWAPPED_CHANNELS, "capacitance", "swapped"),
    (Fault.SWAPPED_CHANNELS, "fwr", "swapped"),
    (Fault.SWAPPED_CHANNELS, "s-sshi", "swapped"),
    (Fault.PROBE_X10, "capacitance", "×10 probe"),
    (Fault.AC_COUPLING, "fwr", "AC coupling"),
    (Fault.AC_COUPLING, "s-sshi", "AC coupling"),
    (Fault.CLIPPING, "capacitance", "clip"),
    (Fault.CLIPPING, "fwr", "clip"),
    (Fault.CLIPPING, "s-sshi", "clip"),
    (Fault.FEW_SAMPLES, "s-sshi", "too few samples"),
    (Fault.METER_10M, "voc", "10 MΩ"),
    (Fault.OPEN_LEAD, "capacitance", "open lead"),
    (Fault.OPEN_LEAD, "voc", "open lead"),
    (Fault.OPEN_LEAD, "s-sshi", "open lead"),
    (Fault.STALLED_MOTOR, "capacitance", "stalled motor"),
    (Fault.STALLED_MOTOR, "voc", "stalled motor"),
    (Fault.STALLED_MOTOR, "fwr", "stalled motor"),
    (Fault.LOST_STEPS, "capacitance", "lost steps"),
    (Fault.LOST_STEPS, "fwr", "lost steps"),
    (Fault.CHARGE_DRIFT, "voc", "still drifting"),
    (Fault.CHARGE_DRIFT, "p-sshi", "still drifting"),
    (Fault.SWITCH_LATE, "p-sshi", "the switch fires late"),
    (Fault.SWITCH_LATE, "s-sshi", "fires late"),
    (Fault.SWITCH_NEVER, "p-sshi", "never fires"),
    (Fault.SWITCH_NEVER, "s-sshi", "never fires"),
    (Fault.REVERSED_TENG, "half-wave", "swap its leads"),
    (Fault.AC_COUPLING, "half-wave", "AC coupling"),
    (Fault.STALLED_MOTOR, "half-wave", "stalled motor"),
    (Fault.SELF_RESONANCE, "inductor", "self-resonance"),
]
CORRECTED = [
    (Fault.REVERSED_SHUNT, "fwr", "reversed"),
    (Fault.REVERSED_SHUNT, "s-sshi", "reversed"),
    (Fault.PROBE_X10, "fwr", "×10 probe"),
    (Fault.HUM_50, "capacitance", ""),
    (Fault.HUM_50, "fwr", ""),
    (Fault.REVERSED_SHUNT, "half-wave", "reversed"),
    (Fault.HUM_50, "half-wave", ""),
    (Fault.HUM_60, "p-sshi", ""),
    (Fault.HUM_60, "s-sshi", ""),
]


def with_fault(fault, procedure):
    with SimulatedBench(faults=[fault]) as sim:
        text = sim.bench_text + ("" if procedure == "capacitance" else NO_CONTACT)
        summary = attempt(sim, PROCEDURES[procedure], text)
        assert hazards(sim) == []
    return summary, sim.rig.truth


def test_every_fault_is_covered():
    assert {fault for fault, _, _ in NAMED + CORRECTED} == set(Fault)


@pytest.mark.parametrize(("fault", "procedure", "cause"), NAMED)
def test_fault_is_named(fault, procedure, cause):
    summary, _ = with_fault(fault, procedure)
    assert cause in " ".join(summary["warnings"])


@pytest.mark.parametrize(("fault", "procedure", "cause"), CORRECTED)
def test_fault_is_corrected(fault, procedure, cause):
    summary, truth = with_fault(fault, procedure)
    assert summary["status"] == "complete", summary["warnings"]
    assert cause in " ".join(summary["warnings"]) if cause else not summary["warnings"]
    assert_recovered(summary, truth, parameters=0.005, energies=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [Fault.HUM_50, Fault.HUM_60])
def test_hum_on_a_faint_current_does_not_pass_for_a_late_switch(fault):
    with SimulatedBench(random_truth(300), seed=300, faults=[fault]) as sim:
        summary = attempt(sim, partial(characterize, batteries=[2.19, 8.76, 15.32]))
    assert summary["status"] == "complete"
    assert all("between the pulses" in warning for warning in summary["warnings"])


def test_data_that_gave_no_result_is_kept():
    summary, _ = with_fault(Fault.AC_COUPLING, "fwr")
    assert (summary["status"], summary["records"][-1].key) == ("failed", "failed shunt fwr")
