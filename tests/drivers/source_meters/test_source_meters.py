import math

import pytest

from helpers.wired import Wired, no, yes
from tenglab.drivers.contracts import battery as contract
from tenglab.errors import InputError, InstrumentError, LinkError
from tenglab.sim_instruments.physics.rig import Supply


@pytest.fixture(params=["keithley-2400", "keithley-2450"])
def bench(request):
    with Wired(request.param, plants=["parts=ideal"]) as wired:  # so that a voltage stays put
        yield wired


def test_the_contract_holds_and_sources_nothing_without_a_yes(bench):
    battery = bench.connect("battery")
    assert {bench.rig.supply for _ in contract.checks(battery, no)} == {Supply("open")}
    assert len(list(contract.checks(battery, yes))) == 4
    assert bench.rig.supply == Supply("open")


def test_the_voltage_reported_is_the_true_one_and_a_sweep_spares_the_relay(bench):
    battery = bench.connect("battery")
    bench.wire("fwr")
    for voltage in (0.1, 2.0, 15.0, 44.0, 200.0, 3.0):
        held = battery.hold(voltage)
        assert held.value == pytest.approx(voltage, rel=2e-3)
        assert abs(held.value - bench.rig.supply.level) < math.sqrt(6) * held.u < 0.01 * voltage
    assert bench.devices["battery"].relay_moves == 1


def test_off_after_a_reset_would_drain_the_capacitor_and_ours_does_not(bench):
    def kept_after_a_second():
        bench.wire("charge")
        bench.rig.harvester.capacitor_voltage = 50.0
        bench.rig.advance(1.0)
        bench.rig.step()
        return bench.rig.harvester.capacitor_voltage

    bench.panel("voltmeter", "SYST:ZCH OFF")
    bench.panel("battery", "*RST")
    assert kept_after_a_second() < 0.1
    bench.connect("battery").off()
    assert kept_after_a_second() == pytest.approx(50.0, rel=1e-4)


@pytest.mark.parametrize(("wiring", "largest"), [("fwr-shunt", 2e-8), ("s-sshi-shunt", 0.05)])
def test_smaller_currents_stay_on_the_range_so_that_its_offset_cancels(bench, wiring, largest):
    battery = bench.connect("battery")
    bench.wire(wiring)
    high, true_high = battery.source_current(largest), bench.rig.supply.level
    low, true_low = battery.source_current(0.0), bench.rig.supply.level
    step = high - low
    assert not any("offset" in cause for cause in step.errors)
    assert step.value == pytest.approx(true_high - true_low, rel=1e-3)
    assert step.relative_u < 1e-3


def test_off_forgets_the_range(bench):
    battery = bench.connect("battery")
    bench.wire("s-sshi-shunt")
    battery.source_current(0.01)
    coarse = battery.source_current(1e-6)
    battery.off()
    assert battery.source_current(1e-6).u < coarse.u / 100


def test_compliance_is_never_taken_for_the_level(bench):
    battery = bench.connect("battery")
    with pytest.raises(InstrumentError, match=r"compliance.*open lead"):
        battery.source_current(1e-6)
    battery.hold(10.0)
    bench.devices["battery"].shorted = True
    with pytest.raises(InstrumentError, match=r"compliance.*short circuit"):
        battery.check()
    with pytest.raises(InstrumentError, match="compliance"):
        battery.hold(12.0)


@pytest.mark.parametrize("meddling", [":OUTP OFF", ":SOUR:VOLT 11", "*RST"])
def test_a_change_at_the_panel_is_caught(bench, meddling):
    battery = bench.connect("battery")
    battery.hold(10.0)
    bench.panel("battery", meddling)
    with pytest.raises(LinkError):
        battery.check()


def test_a_new_program_empties_the_reservoir_that_a_killed_one_left(bench):
    bench.wire("fwr")
    bench.connect("battery").hold(40.0)
    assert "the reservoir is charged" in bench.rig.hazards()
    bench.connect("battery").make_safe()
    assert bench.rig.hazards() == []


def test_levels_beyond_the_instrument_are_refused(bench):
    battery = bench.connect("battery")
    for action, level in (battery.hold, 211), (battery.hold, math.nan), (battery.source_current, 1):
        with pytest.raises(InputError):
            action(level)
    assert bench.rig.supply == Supply("open")


def test_the_2400_does_not_read_with_its_output_off():
    with Wired() as bench:
        assert bench.panel("battery", "READ?") == ""
        assert bench.panel("battery", "SYST:ERR?").startswith("803,")


def test_the_2450s_open_interlock_is_named():
    with Wired("keithley-2450") as bench:
        bench.devices["battery"].interlock_closed = False
        battery = bench.connect("battery")
        assert battery.hold(30.0).value == pytest.approx(30.0, rel=1e-3)
        for voltage in (44.0, 42.5):
            with pytest.raises(InstrumentError, match="interlock"):
                battery.hold(voltage)


def test_a_2450_in_its_script_language_is_refused():
    with Wired("keithley-2450") as bench:
        bench.devices["battery"].language = "TSP"
        with pytest.raises(InstrumentError, match="SCPI command set"):
            bench.connect("battery")
