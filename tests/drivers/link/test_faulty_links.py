"""Each fault at each exchange of a short job ends in the right numbers and a safe bench."""

import pytest

from helpers.wired import Wired
from tenglab.errors import LinkError

FAULTS = ["timeout", "late-reply", "dropped-connection", "power-cycle"]


def inductance(bench, meter):
    return meter.measure(36_131).inductance.value / 80.91e-3


def sine(bench, generator):
    generator.sine(1e4, 2.0)
    source = bench.rig.source
    generator.off()
    return source.amplitude / 2.0


def voltage(bench, meter):
    meter.configure("V", 100)
    bench.wire("charge")
    bench.rig.harvester.capacitor_voltage = 75.0
    return meter.read().value / 75.0


def battery(bench, source):
    bench.wire("fwr")
    held, true = source.hold(15.0), bench.rig.supply.level
    source.check()
    return held.value * true / 15.0**2


def wiring(bench, switch):
    switch.connect("fwr")
    made = bench.rig.wiring
    switch.check()
    return float(made == "fwr")


JOBS = {
    "keysight-e4980": ("lcr", inductance),
    "bk-894": ("lcr", inductance),
    "gwinstek-lcr6000": ("lcr", inductance),
    "keysight-33500": ("generator", sine),
    "rigol-dg1000z": ("generator", sine),
    "keithley-6514": ("voltmeter", voltage),
    "keithley-6517": ("voltmeter", voltage),
    "keithley-2400": ("battery", battery),
    "keithley-2450": ("battery", battery),
    "keysight-34970": ("switch", wiring),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", JOBS)
def test_a_fault_at_any_exchange_never_gives_a_wrong_number(name, fault):
    role, job = JOBS[name]
    with Wired(name) as bench:
        instrument = bench.connect(role)
        instrument.make_safe()
        start = bench.sim.exchanges
        job(bench, instrument)
        length, noticed = bench.sim.exchanges - start, 0
        for exchange in range(length):
            instrument.recover()
            instrument.make_safe()
            bench.sim.inject(fault, bench.sim.exchanges + exchange)
            try:
                ratio = job(bench, instrument)
            except LinkError:
                noticed += 1
                instrument.recover()
                instrument.make_safe()
                assert bench.rig.source is None
                assert bench.rig.supply.mode == "open"
                ratio = job(bench, instrument)
            assert ratio == pytest.approx(1, abs=0.01), exchange
            assert bench.sim.pending_faults == []
        # A restart before the first setting, or after the last reading, does no harm.
        assert noticed > 0 if fault == "power-cycle" else noticed == length
