import pytest

from helpers.wired import Wired, no, yes
from tenglab.bench.wiring import ALL_WIRINGS
from tenglab.drivers.contracts import switch as contract
from tenglab.errors import InputError, LinkError


@pytest.fixture
def bench():
    with Wired() as wired:
        yield wired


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


def test_relays_that_it_lacks_are_named_on_connecting(bench):
    with pytest.raises(LinkError, match=r"@999.*its cards"):
        bench.connect("switch", relays={"fwr": [999]})
    with pytest.raises(InputError, match=r"switch.relays"):
        bench.connect("switch", relays={})
