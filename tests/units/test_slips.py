import pytest
from hypothesis import given
from hypothesis import strategies as st

from tenglab.errors import InputError
from tenglab.units import parse_value
from tenglab.units.ranges import RANGES
from tenglab.units.slips import list_slips, slips


@pytest.mark.parametrize(
    ("row", "text", "reading"),
    [
        ("area", "25", "25 cm²"),
        ("area", "1", "1 cm²"),
        ("area", "25 m2", "25 cm²"),
        ("area", "25m²", "25 cm²"),
        ("shunt_zero", "-2", "-2 mV"),
        ("steps_per_mm", 0.005, "steps a millimetre"),
        ("resistor", "10M±500%", "past zero"),
        ("capacitor", "10", "10 µF"),
        ("capacitor", "0.1", "0.1 µF"),
        ("capacitor", "10M", "10 µF"),
        ("probe_resistance", "10", "10 MΩ"),
        ("meter_resistance", "10", "10 MΩ"),
        ("series_resistor", "100", "100 kΩ"),
        ("resistor", "31m", "31 MΩ"),
        ("resistor", "4700 mohm", "4700 MΩ"),
        ("resistor", "10000000 MΩ", "far beyond any load; did you mean 1e+07 Ω"),
        ("c_min", "97", "97 pF"),
        ("stroke", "2", "2 mm"),
        ("stroke", "0.6m", "0.6 mm"),
        ("battery", "3700", "3700 mV"),
        ("battery", "15m", "15 V"),
        ("voc", "188k", "188 V"),
        ("rate", "1m", "1 MHz"),
        ("rate", "0.001", "not the time between"),
        ("diode_drop", "240", "240 mV"),
        ("qsc", "18", "18 nC"),
        ("charge_density", "50", "50 µC/m²"),
        ("inductance", "100", "100 mH"),
        ("control_power", "4", "4 µW"),
        ("skew", "5", "5 ns"),
        ("skew", "0±5", "add its prefix"),
        ("accuracy", 0.5, "0.5 %"),
        ("humidity", 0.4, "per cent"),
        ("resistor", "100k±1", "±1%"),
        ("capacitor", "22n+-5", "±5%"),
    ],
)
def test_a_slip_is_given_its_likely_reading(row, text, reading):
    (warning,) = slips("it", text, RANGES[row])
    assert reading in warning


@pytest.mark.parametrize(
    ("row", "texts"),
    [
        ("resistor", "10 1 4k7 31M 10G 1T 1e99 100k±1% 100k±100 100±1"),
        ("shunt", "100 1 220k"),
        ("capacitor", "1F 10F 10mF 1e-5 0.001 22n±1n"),
        ("area", "25cm2 0.0025 1mm2 1m^2 1m2"),
        ("probe_resistance", "10M 1e7 50ohm"),
        ("stroke", "2mm 0.002 300mm 10cm"),
        ("battery", "0 1.2 15 200 500mV"),
        ("frequency", "0.1 2 50 20k"),
        ("rate", "1 500 1G 0.1Hz"),
        ("skew", "0 -5n 0±5ns"),
        ("fixture", "0 1p±3p 1p±100%"),
    ],
)
def test_a_real_value_draws_no_warning(row, texts):
    assert [w for text in texts.split() for w in slips("it", text, RANGES[row])] == []


@pytest.mark.parametrize(
    ("values", "meant"),
    [
        ("1,10,100M", "1 MΩ, 10 MΩ"),
        ("1,10,100k", "1 kΩ, 10 kΩ"),
        ("100,10,1M", "100 MΩ, 10 MΩ"),
        ("1M,10,100", "10 MΩ, 100 MΩ"),
        ("100k,470,1M", "470 kΩ"),
        ("10,1,100M", "10 MΩ, 1 MΩ"),
        ("10,100,1k,10k", None),
        ("1,1k,1M", None),
        ("100,1M,10M", None),
        ("1,10,100", None),
        ("1e6,10M,100M", None),
        ("1ohm,10ohm,100M", None),
    ],
)
def test_a_prefix_is_not_shared_along_a_list(values, meant):
    found = list_slips("it", values.split(","), RANGES["resistor"])
    assert [warning.partition("did you mean ")[2] for warning in found] == [f"{meant}?"] * bool(
        meant
    )


@given(st.sampled_from(sorted(RANGES)), st.integers(1, 999), st.integers(-330, 300))
def test_any_number_is_believed_warned_of_or_refused_by_name(row, digits, exponent):
    plausible, text = RANGES[row], f"{digits}e{exponent}"
    try:
        said = slips("--it", text, plausible)
    except InputError as error:
        said = [str(error)]
    assert all(line.startswith(f"--it {text}") for line in said)
    assert said or float(text) == 0 or plausible.bare[0] <= float(text) <= plausible.bare[1]


@given(st.sampled_from(sorted(RANGES)), st.sampled_from(["0.5", "2", "10", "97", "470"]))
def test_following_a_suggestion_ends_the_warning(row, text):
    try:
        said = " ".join(slips("it", text, RANGES[row]))
    except InputError as error:
        said = str(error)
    for reading in filter(None, said.partition("did you mean ")[2].rstrip("?").split(" or ")):
        assert parse_value(reading, RANGES[row].unit) != float(text)
        assert slips("it", reading, RANGES[row]) == []
