import re
from dataclasses import replace

import pytest

from helpers.benches import attempt, hazards
from helpers.planted import assert_recovered
from helpers.wired import Wired, no, yes
from tenglab.bench.bench_file import parse_bench, with_changes
from tenglab.bench.wiring import ALL_WIRINGS
from tenglab.drivers.contracts import switch as contract
from tenglab.errors import InputError, InstrumentError, LinkError
from tenglab.procedures import characterize
from tenglab.roles import Role
from tenglab.sim_instruments.bench import SimulatedBench
from tenglab.sim_instruments.physics.relays import CARD_CONTACTS, REED_RELAYS
from tenglab.sim_instruments.physics.rig import Supply
from tenglab.sim_instruments.physics.truth import Truth

ON_CARDS = Truth().with_relays(CARD_CONTACTS)
TWO_WIRINGS = {"source": [101, 102], "open-fixture": [103, 104]}


@pytest.fixture
def bench():
    with Wired() as wired:
        yield wired


def connect_with(bench, *changes):
    config = parse_bench(with_changes(bench.sim.bench_text, changes))
    return bench.connector.connect(Role.SWITCH, config.switch)


def test_the_contract_holds_and_moves_nothing_without_a_yes(bench):
    switch = bench.connect("switch")
    assert {bench.rig.wiring for _ in contract.checks(switch, no)} == {None}
    assert len(list(contract.checks(switch, yes))) == 2
    assert bench.rig.wiring == "discharge"


def test_each_wiring_is_made_with_the_last_one_opened_first(bench):
    switch = bench.connect("switch")
    for wiring in ALL_WIRINGS:
        switch.connect(wiring)
        assert bench.rig.wiring == wiring
    assert bench.devices["switch"].clashes == 0


def test_without_a_discharge_wiring_safe_is_all_open_and_other_relays_are_left(bench):
    switch = bench.connect("switch", relays={"source": [101, 102]})
    switch.connect("source")
    bench.panel("switch", "ROUT:CLOS (@319:320)")
    switch.make_safe()
    assert bench.devices["switch"].closed == {319, 320}
    with pytest.raises(InputError, match="no entry for fwr"):
        switch.connect("fwr")


@pytest.mark.parametrize("meddling", ["*RST", "ROUT:OPEN (@101)", "ROUT:CLOS (@105)"])
def test_a_wiring_that_no_longer_holds_is_caught(bench, meddling):
    switch = bench.connect("switch")
    switch.connect("source")
    bench.panel("switch", meddling)
    with pytest.raises(LinkError, match=r"source needs \[101, 102\]"):
        switch.check()


@pytest.mark.parametrize(
    ("card", "relay", "said"),
    [
        ("34903A", 999, "999.*no slot 900"),
        ("34903A", 5, "5.*no slot 0"),
        ("34903A", 121, "121.*34903A in slot 100"),
        ("34904A", 119, "119.*34904A in slot 100"),
        ("34905A", 111, "111.*34905A in slot 100"),
        ("0", 101, "101.*slot 100 is empty"),
    ],
)
def test_a_relay_that_it_lacks_is_named_with_its_card(bench, card, relay, said):
    bench.devices["switch"].cards[0] = card
    with pytest.raises(InputError, match=said):
        bench.connect("switch", relays={"fwr": [relay]})


def test_no_relays_at_all_are_refused(bench):
    with pytest.raises(InputError, match=r"switch.relays"):
        bench.connect("switch", relays={})


def test_a_limit_above_the_cards_rating_needs_external_relays(bench):
    with pytest.raises(InputError, match=r"relays is 1 kV.*34903A.*stands 300 V.*external_relays"):
        connect_with(bench, "switch.external_relays=false")
    connect_with(bench, "switch.external_relays=false", "limits.relays=300 V").connect("fwr")
    assert bench.rig.wiring == "fwr"


def test_a_daq970a_holds_its_solid_state_card_to_120_volts(bench):
    device = bench.devices["switch"]
    device.idn = "Keysight Technologies,DAQ970A,SIMULATED,A.02.04"
    device.on("SYSTem:CTYPe?", lambda slot: {"1": "Keysight Technologies,DAQM900A,0,1"}.get(slot))
    with pytest.raises(InputError, match=r"DAQM900A.*stands 120 V"):
        connect_with(bench, "switch.external_relays=false", "limits.relays=300 V")


def test_a_card_of_unknown_type_is_held_to_the_mainframes_rating(bench):
    bench.devices["switch"].without("SYSTem:CTYPe?")
    with pytest.raises(InputError, match="stands 300 V"):
        connect_with(bench, "switch.external_relays=false")


def test_a_bench_served_by_an_earlier_release_still_opens(bench):
    bench.devices["switch"].without("SYSTem:CTYPe?", "STATus:OPERation:CONDition?", "ROUTe:SCAN?")
    switch = connect_with(bench, "switch.external_relays=", "limits.relays=2 kV")
    assert len(list(contract.checks(switch, yes))) == 2


def test_a_34908a_cannot_make_a_wiring_of_two_channels(bench):
    bench.devices["switch"].cards[0] = "34908A"
    with pytest.raises(InputError, match=r"source needs 101 and 102.*one channel at a time"):
        bench.connect("switch", relays=TWO_WIRINGS)
    bench.connect("switch", relays={"source": [101, 201]}).connect("source")


@pytest.mark.parametrize(
    ("panel", "said"),
    [("ROUT:SCAN (@110);:INIT", "scanning"), ("ROUT:MON (@110);MON:STAT ON", "monitoring")],
)
def test_a_scan_or_monitor_is_refused_only_on_a_card_of_ours(bench, panel, said):
    device = bench.devices["switch"]
    device.cards[0] = "34901A"
    bench.panel("switch", panel)
    with pytest.raises(InstrumentError, match=f"{said}.*slot 100"):
        bench.connect("switch", relays=TWO_WIRINGS)
    bench.connect("switch", relays={"fwr": [201, 202]}).connect("fwr")
    assert device.closed == {201, 202}
    assert device.scanning == (said == "scanning")


@pytest.mark.parametrize(
    ("card", "ours", "left", "spared"),
    [("34901A", [101, 102], [110], []), ("34904A", [111, 122], [115, 132, 148], [148])],
)
def test_a_relay_that_shares_a_line_with_ours_is_opened(bench, card, ours, left, spared):
    bench.devices["switch"].cards[0] = card
    bench.panel("switch", f"ROUT:CLOS (@{','.join(map(str, left))})")
    bench.connect("switch", relays={"source": ours}).connect("source")
    assert bench.devices["switch"].closed == {*ours, *spared}


@pytest.mark.slow
@pytest.mark.parametrize("first_card", ["34903A", "34901A"])
def test_the_contract_holds_whatever_the_last_user_left(first_card):
    found = set()
    for seed in range(60):
        with Wired(seed=seed) as bench:
            device = bench.devices["switch"]
            device.cards[0] = first_card
            device.leave_as_last_user(bench.rig.random("panel"))
            found |= device.closed
            spare = {relay for relay in device.closed if relay > 318}
            switch = bench.connect("switch")
            switch.connect("source")
            assert (bench.rig.wiring, device.closed) == ("source", {101, 102} | spare)
            assert len(list(contract.checks(switch, yes))) == 2
            assert bench.rig.wiring == "discharge"
    assert min(found) <= 318 < max(found)


def test_slow_external_relays_are_waited_for():
    with Wired(nominal=Truth().with_relays(replace(REED_RELAYS, operate_time=0.1))) as bench:
        connect_with(bench, "switch.settling=120 ms").connect("fwr")
        assert bench.rig.wiring == "fwr"


def test_the_discharge_lasts_until_the_reservoir_is_empty(bench):
    switch = bench.connect("switch")
    switch.connect("fwr")
    bench.rig.set_supply(Supply("voltage", 200.0))
    bench.rig.advance(0.1)
    bench.rig.set_supply(Supply())
    switch.connect("discharge")
    switch.connect("capacitance")
    assert bench.rig.reservoir_voltage < 1
    assert bench.rig.relay_peak == 200


def test_a_wiring_takes_three_exchanges_and_a_check_one(bench):
    switch, device = bench.connect("switch"), bench.devices["switch"]
    switch.connect("source")
    before = device.lines
    switch.connect("fwr")
    switch.check()
    assert device.lines - before == 4


@pytest.mark.slow
def test_on_the_cards_own_contacts_nothing_passes_300_volts_and_the_rest_is_right():
    # Strong enough that S-SSHI would pass 300 V in spite of the cards' capacitance.
    with SimulatedBench(nominal=replace(ON_CARDS, v_oc=250.0)) as sim:
        summary = attempt(sim, lambda run: characterize(run, batteries=[4, 50]))
        assert hazards(sim) == []
        assert 100 < sim.rig.relay_peak < 300
    assert summary["status"] == "complete"
    (skipped,) = summary["skipped"]
    assert re.search(r"\[limits\] relays, 300 V", skipped["reason"])
    assert_recovered(summary, sim.rig.truth)


def test_a_scan_that_starts_during_a_run_is_told_in_the_mainframes_words(bench):
    bench.devices["switch"].cards[0] = "34901A"
    switch = bench.connect("switch", relays=TWO_WIRINGS)
    bench.panel("switch", "ROUT:SCAN (@110);:INIT")
    with pytest.raises(InstrumentError, match="committed to scan"):
        switch.connect("source")
