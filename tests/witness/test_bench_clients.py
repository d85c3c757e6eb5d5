"""Other people's clients, unmodified, on the served meters and sources."""

import math
from contextlib import closing

import pytest

from helpers.wired import Wired
from tenglab.roles import Role

pytestmark = [pytest.mark.witness, pytest.mark.filterwarnings("ignore::FutureWarning")]

L_AND_R = {36_130: (80.91e-3, 296.0), 54_680: (87.09e-3, 395.6)}
"""The paper's two points, at the frequencies that the meter has."""


def from_pymeasure(bench, role, module, name):
    kind = getattr(pytest.importorskip(f"pymeasure.instruments.{module}"), name)
    address = bench.config.instrument(role).address
    client = kind(address, visa_library="@py", read_termination="\n", write_termination="\n")
    bench.callback(client.adapter.close)
    return client


def from_qcodes(bench, role, module, name):
    kind = getattr(pytest.importorskip(f"qcodes.instrument_drivers.{module}"), name)
    address = bench.config.instrument(role).address
    return bench.enter_context(closing(kind("witness", address, visalib="@py")))


def charge(bench, voltage):
    with bench.rig.lock:
        bench.rig.set_wiring("charge")
        bench.rig.harvester.capacitor_voltage = voltage


def assert_understood(bench, role):
    assert not bench.devices[role].errors


def assert_is_the_inductor(frequency, inductance, resistance):
    assert inductance == pytest.approx(L_AND_R[frequency][0], rel=0.003)
    assert resistance == pytest.approx(L_AND_R[frequency][1], abs=25)


def test_pymeasure_reads_the_inductor_on_the_e4980():
    with Wired(served=True) as bench:
        meter = from_pymeasure(bench, Role.LCR, "agilent", "AgilentE4980")
        meter.mode, meter.frequency = "LSRS", 36_130
        assert_is_the_inductor(meter.frequency, *meter.impedance)
        for inductance, resistance, frequency in zip(
            *meter.freq_sweep(list(L_AND_R), True), strict=True
        ):
            assert_is_the_inductor(frequency, inductance, resistance)
        assert_understood(bench, "lcr")


def test_pymeasure_reads_the_inductor_on_the_4284a():
    with Wired("hp-4284a", served=True) as bench:
        meter = from_pymeasure(bench, Role.LCR, "agilent", "Agilent4284A")
        meter.impedance_mode, meter.frequency = "LSRS", 54_678
        assert meter.frequency == pytest.approx(600e3 / 11, rel=1e-5)
        assert_is_the_inductor(54_680, *meter.values("*TRG")[:2])
        assert_understood(bench, "lcr")


def test_qcodes_reads_the_inductor_on_the_e4980():
    with Wired(served=True) as bench:
        meter = from_qcodes(bench, Role.LCR, "Keysight", "KeysightE4980A")
        meter.frequency(54_680)
        meter.measurement_function(
            pytest.importorskip(
                "qcodes.instrument_drivers.Keysight"
            ).KeysightE4980AMeasurements.LSRS
        )
        assert_is_the_inductor(meter.frequency(), *meter.measurement())
        resistance, reactance = meter.measure_impedance()
        assert_is_the_inductor(54_680, reactance / (2 * math.pi * 54_680), resistance)
        assert_understood(bench, "lcr")


def test_pymeasure_drives_the_33500():
    with Wired(served=True) as bench:
        generator = from_pymeasure(bench, Role.GENERATOR, "agilent", "Agilent33500")
        generator.shape, generator.output_load = "SIN", "INF"
        generator.frequency, generator.amplitude, generator.output = 12_345, 3.0, True
        assert generator.output is True
        assert bench.rig.source.frequency == pytest.approx(12_345, rel=1e-5)
        assert bench.rig.source.amplitude == pytest.approx(1.5, rel=0.01)
        assert_understood(bench, "generator")


def test_qcodes_drives_the_dg1000z():
    with Wired("rigol-dg1000z", served=True) as bench:
        channel = from_qcodes(bench, Role.GENERATOR, "rigol", "RigolDG1062").ch1
        channel.impedance("HighZ")
        channel.apply(waveform="SIN", freq=12_345, ampl=3.0, offset=0, phase=0)
        channel.state("ON")
        assert (channel.state(), channel.impedance(), channel.ampl()) == ("ON", "HighZ", 3.0)
        assert bench.rig.source.amplitude == pytest.approx(1.5, rel=0.01)
        assert_understood(bench, "generator")


def test_instrumentkit_reads_the_capacitor_on_the_6514():
    keithley = pytest.importorskip("instruments.keithley")
    with Wired(served=True) as bench:
        port = int(bench.config.voltmeter.address.split("::")[2])
        meter = bench.enter_context(keithley.Keithley6514.open_tcpip("127.0.0.1", port))
        meter.zero_check = False
        assert meter.zero_check is False
        charge(bench, 77.7)
        assert float(meter.read_measurements()[0].magnitude) == pytest.approx(77.7, rel=1e-3)
        assert_understood(bench, "voltmeter")


def test_pymeasure_reads_the_capacitor_on_the_6517():
    with Wired("keithley-6517", served=True) as bench:
        meter = from_pymeasure(bench, Role.VOLTMETER, "keithley", "Keithley6517B")
        meter.write(":SYST:ZCH OFF")
        meter.measure_voltage()
        charge(bench, 77.7)
        assert meter.voltage == pytest.approx(77.7, rel=1e-3)
        assert_understood(bench, "voltmeter")


@pytest.mark.parametrize("model", ["2400", "2450"])
def test_pymeasure_finds_the_shunt_with_a_source_meter(model):
    with Wired(f"keithley-{model}", served=True) as bench:
        bench.wire("s-sshi-shunt")
        source = from_pymeasure(bench, Role.BATTERY, "keithley", f"Keithley{model}")
        source.source_mode, source.compliance_current = "voltage", 0.02
        source.source_voltage = 1.0
        source.enable_source()
        assert 1.0 / source.current == pytest.approx(100, rel=0.003)
        assert_understood(bench, "battery")


def test_qcodes_finds_the_shunt_with_the_2400():
    with Wired(served=True) as bench:
        bench.wire("s-sshi-shunt")
        source = from_qcodes(bench, Role.BATTERY, "Keithley", "Keithley2400")
        source.compliancei(0.02)
        source.volt(1.0)
        source.output(True)
        assert 1.0 / source.curr() == pytest.approx(100, rel=0.003)
        assert_understood(bench, "battery")


def test_qcodes_finds_the_shunt_with_the_2450():
    with Wired("keithley-2450", served=True) as bench:
        bench.wire("s-sshi-shunt")
        meter = from_qcodes(bench, Role.BATTERY, "Keithley", "Keithley2450")
        meter.source.function("current")
        meter.sense.function("voltage")
        meter.source.current(0.01)
        meter.output_enabled(True)
        assert meter.sense.voltage() / 0.01 == pytest.approx(100, rel=0.003)
        assert meter.source.limit_tripped() is False
        assert_understood(bench, "battery")
