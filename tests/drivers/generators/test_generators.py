import math

import pytest

from helpers.wired import Wired, no, yes
from tenglab.drivers.contracts import generator as contract
from tenglab.errors import InputError, InstrumentError, LinkError

STANDALONE = ["keysight-33500", "rigol-dg1000z"]


@pytest.fixture(params=STANDALONE)
def bench(request):
    with Wired(request.param) as wired:
        yield wired


@pytest.mark.parametrize("name", [*STANDALONE, "keysight-wavegen"])
def test_the_contract_holds_and_sources_nothing_without_a_yes(name):
    with Wired(name) as bench:
        generator = bench.connect("generator")
        assert generator.identity.driver == name
        sourced = [bench.rig.source for _ in contract.checks(generator, no)]
        assert not any(sourced)
        sourced = [bench.rig.source for _ in contract.checks(generator, yes)]
        assert [source.amplitude for source in sourced if source] == pytest.approx(
            [0.1] * 2, rel=0.03
        )
        assert bench.rig.hazards() == []


def test_the_default_load_setting_does_not_double_the_amplitude(bench):
    bench.panel("generator", "VOLT 2;:OUTP ON")
    assert bench.rig.source.amplitude == pytest.approx(2.0, rel=0.01)  # the trap itself
    assert bench.connect("generator").sine(12_345.678, 1.0) == pytest.approx(12_345.678)
    assert bench.rig.source.amplitude == pytest.approx(1.0, rel=0.01)
    assert bench.rig.source.frequency == pytest.approx(12_345.678, rel=1e-6)


def test_an_earlier_users_settings_are_undone_and_channel_2_is_left_alone(bench):
    bench.panel("generator", "FUNC SQU;:VOLT:OFFS 1;:BURS:STAT ON;:OUTP2 ON")
    generator = bench.connect("generator")
    generator.sine(1e4, 5.0)
    assert abs(bench.rig.source.offset) < 0.01
    generator.make_safe()
    assert bench.rig.source is None
    assert bench.devices["generator"].output[2]


def test_only_the_keysights_apply_turns_the_output_on(bench):
    bench.panel("generator", ":SOUR1:APPL:SIN 1e4,1,0")
    assert (bench.rig.source is not None) == ("33522B" in bench.devices["generator"].idn)


@pytest.mark.parametrize(("frequency", "amplitude"), [(1e3, 11), (1e3, 0), (0, 1), (math.nan, 1)])
def test_an_impossible_sine_is_refused(bench, frequency, amplitude):
    with pytest.raises(InputError):
        bench.connect("generator").sine(frequency, amplitude)


@pytest.mark.parametrize(("frequency", "amplitude"), [(1e9, 1.0), (1e3, 1e-5)])
def test_a_setting_that_it_refuses_or_clips_leaves_the_output_off(bench, frequency, amplitude):
    with pytest.raises(InstrumentError, match=":SOUR1:"):
        bench.connect("generator").sine(frequency, amplitude)
    assert bench.rig.source is None


def test_a_sine_that_did_not_last_is_reported_on_turning_off(bench):
    generator = bench.connect("generator")
    generator.sine(1e4, 1.0)
    bench.panel("generator", "FREQ 2e4")
    with pytest.raises(LinkError, match="FREQ"):
        generator.off()
    assert bench.rig.source is None


def test_it_is_turned_off_even_when_no_reply_comes_back(bench):
    generator = bench.connect("generator")
    generator.sine(1e4, 1.0)
    for _ in range(10):
        bench.sim.inject("timeout")
    with pytest.raises(LinkError):
        generator.link.query("*IDN?")
    with pytest.raises(LinkError):
        generator.make_safe()
    assert bench.rig.source is None
