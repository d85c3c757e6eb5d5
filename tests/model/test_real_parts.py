"""The fuller model and the simulated bench, each against ngspice with device models."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers.real_parts import TENGS, Case
from tenglab.circuits import Circuit
from tenglab.errors import InputError
from tenglab.model import Diode, MotionShape, Parasitics, Teng, steady_state
from tenglab.model.diodes import diode_named

PAPER = Teng(188.77, 97.28e-12, 239.8e-12)
FIVE = ["the paper's", "wide swing", "narrow swing", "slow", "small"]


@pytest.mark.slow
@pytest.mark.parametrize("name", FIVE)
@pytest.mark.parametrize("circuit", [Circuit.FWR, Circuit.P_SSHI, Circuit.S_SSHI])
def test_bench_and_model_meet_ngspice(decks, circuit, name):
    # Four 1N4007s would take most of the small TENG's charge; docs/accuracy.md has that case.
    pulsed_diode = "BAV199" if name == "small" else "1N4007"
    case = Case(TENGS[name], circuit, 0.5, pulsed_diode if circuit is Circuit.S_SSHI else "1N4148")
    true = case.in_ngspice(decks)
    assert case.on_the_bench() == pytest.approx(true, rel=0.015, abs=0)
    assert case.in_the_model() == pytest.approx(true, rel=0.015, abs=0)


def test_the_papers_s_sshi_with_its_real_parts():
    """ngspice gives 2.969 µJ at 26 V within 40 µs of the switching, and 4.818 with ideal parts."""
    case = Case(TENGS["the paper's"], Circuit.S_SSHI, 26 / 54.48, "1N4007")
    assert case.battery == 26
    assert case.on_the_bench() == pytest.approx(2.969e-6, rel=0.03, abs=0)
    assert case.in_the_model() == pytest.approx(2.969e-6, rel=0.03, abs=0)


@settings(max_examples=20)
@given(st.floats(0, 2e-8), st.floats(0, 2e-11), st.floats(2, 80), st.floats(1, 10))
def test_a_bridge_loses_its_reverse_current_and_its_junctions_charge(leak, junction, volts, hz):
    """By hand: each half cycle swings the junctions by 2V, and two diodes always block."""
    diode = Diode(capacitance=junction, grading=0.0, reverse_current=leak)
    motion, parts = MotionShape.sinusoid(), Parasitics(diode=diode)
    state = steady_state("fwr", PAPER, volts, motion=motion, frequency=hz, parasitics=parts)
    passed = 2 * (PAPER.v_oc * PAPER.c_min - volts * (PAPER.c_min + PAPER.c_max + 2 * junction))
    assert state.charge == pytest.approx(max(passed, 0) - 2 * leak / hz, rel=1e-4, abs=1e-14)


def test_a_diode_is_named_as_people_type_it():
    assert diode_named(" 1n4148 ").reverse_current == 2.52e-9
    with pytest.raises(InputError, match="choose from 1N4148"):
        diode_named("1N5819")
