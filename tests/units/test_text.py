import pytest
from hypothesis import given
from hypothesis import strategies as st

from tenglab import InputError
from tenglab.units import format_value, parse_value, parse_values


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("10 MΩ", "Ω", 1e7),
        ("10 M\u2126", "Ω", 1e7),
        ("10Meg", "Ω", 1e7),
        ("10 megohm", "Ω", 1e7),
        ("10m", "Ω", 0.01),
        ("4k7", "Ω", 4700),
        ("4R7", "Ω", 4.7),
        ("100 kOhm", "Ω", 1e5),
        ("22uF", "F", 22e-6),
        ("22\u00a0\u00b5F", "F", 22e-6),
        ("97,28 pF", "F", 97.28e-12),
        ("97.28pf", "F", 97.28e-12),
        ("1e-10", "F", 1e-10),
        ("1.2mm", "m", 1.2e-3),
        ("1.2 m", "m", 1.2),
        ("113.8 cm²", "m²", 113.8e-4),
        ("10hz", "Hz", 10),
        ("5 ms", "s", 5e-3),
        ("\u22123 V", "V", -3),
        ("2%", "", 0.02),
        ("45 %", "%", 45),
    ],
)
def test_values_as_people_type_them(text, unit, value):
    assert parse_value(text, unit) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "5 V", "1,000", "1.2.3", "k", True])
def test_what_cannot_be_a_resistance_is_refused(text):
    with pytest.raises(InputError):
        parse_value(text, "Ω")


def test_lists_and_inclusive_ranges():
    assert parse_values("2:44:2", "V") == list(range(2, 45, 2))
    assert parse_values("0.1:0.3:0.1, 500mV", "V") == [0.1, 0.2, 0.3, 0.5]


@pytest.mark.parametrize("text", ["2:44", "2:44:0", "44:2:2", "0:1e9:1", "1,,2"])
def test_bad_lists_are_refused(text):
    with pytest.raises(InputError):
        parse_values(text, "V")


@pytest.mark.parametrize(
    ("value", "u", "text"),
    [(97.28e-12, 0.12e-12, "97.28(12) pF"), (97.28e-12, 0.4e-12, "97.3(4) pF"), (1e-9, 0, "1 nF")],
)
def test_uncertainty_stands_in_the_last_digits(value, u, text):
    assert format_value(value, "F", u) == text


@given(st.floats(1e-14, 1e13), st.sampled_from(["V", "F", "Ω", "Hz", "m", "s", "H"]))
def test_what_is_printed_reads_back(value, unit):
    assert parse_value(format_value(value, unit, digits=12), unit) == pytest.approx(value, 1e-10, 0)


@given(st.text(max_size=12))
def test_any_text_gives_a_number_or_an_input_error(text):
    try:
        assert isinstance(parse_value(text, "V"), float)
    except InputError as error:
        assert "\n" not in str(error)
