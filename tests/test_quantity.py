import math
import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tenglab import Quantity, UnitError
from tenglab.analysis import load_power
from tenglab.causes import fingerprint
from tenglab.quantity import mean_of_independent, propagate
from tenglab.trace import Trace

sizes = st.floats(0.1, 100)


@pytest.mark.parametrize("text", ["100k±1%", "100k+-1%", "100 kΩ +/- 1 %", "100k±1k"])
def test_a_tolerance_is_a_rectangular_distribution(text):
    part = Quantity.parse(text, "Ω", "resistor")
    assert (part.value, part.u) == pytest.approx((1e5, 1e3 / math.sqrt(3)))


def test_an_exact_value_has_a_null_uncertainty_in_json():
    assert Quantity.parse("100k", "Ω", "r").to_json() == {"value": 1e5, "u": None, "unit": "Ω"}


def test_a_shared_cause_cancels_in_a_ratio_even_after_storage():
    gain = Quantity.measured(1.0, 0.02, "", "gain")
    small, large = (Quantity.unpack((gain * size).pack()) for size in (2.0, 5.0))
    assert (large / small).u == pytest.approx(0, abs=1e-12)
    assert (large + small).u == pytest.approx(0.14)


@given(sizes, sizes)
def test_arithmetic_and_propagate_agree_with_monte_carlo(a, b):
    def formula(x, y):
        return (x + 2 * y) ** 2 / x - y

    x, y = Quantity.measured(a, a / 1000, "", "x"), Quantity.measured(b, b / 500, "", "y")
    random = np.random.default_rng(0)
    spread = formula(random.normal(a, x.u, 20_000), random.normal(b, y.u, 20_000)).std()
    assert formula(x, y).u == pytest.approx(spread, rel=0.03)
    assert propagate(formula, x, y, unit="").u == pytest.approx(spread, rel=0.03)


def test_independent_repeats_average_down():
    mean = mean_of_independent([Quantity.measured(v, 0.2, "V", "noise") for v in (1, 2, 3, 4)])
    assert (mean.value, mean.u, mean.unit) == (2.5, pytest.approx(0.1), "V")


def test_the_budget_is_largest_first():
    assert Quantity(1, "", {"a": 0.1, "b": -0.3}).budget() == [("b", 0.3), ("a", 0.1)]


C = Quantity.measured(97.28e-12, 0.12e-12, "F", "c")
V = Quantity.measured(188.8, 0.4, "V", "v")
R = Quantity(1e8, "Ω")


def test_units_follow_a_users_arithmetic():
    energy = 0.5 * C * V**2
    assert (energy.unit, str(energy)) == ("J", "1.734(8) µJ")
    assert [q.unit for q in (C * V, V / R, R * C, 1 / (R * C), V**2 / R, C / C)] == [
        *("C", "A", "s", "Hz", "W", "")
    ]
    assert ((2 * energy / C) ** 0.5 - V).value == pytest.approx(0, abs=1e-9)
    assert str(C**2) == "9.463(23)e-21 F²"


@pytest.mark.parametrize("other", [V, C / C, C * C, Quantity(1, "pF"), Quantity(0, "V")])
@pytest.mark.parametrize(
    "combine", [operator.add, operator.sub, operator.lt, operator.ge, Quantity.agrees_with]
)
def test_unlike_units_do_not_add_or_compare(combine, other):
    for pair in ((C, other), (other, C)):
        with pytest.raises(UnitError, match="a value in F"):
            combine(*pair)


def test_a_plain_number_or_a_bare_zero_takes_the_others_unit():
    for total in (C + 1e-12, 1e-12 + C, np.float64(2e-10) - C, sum([C, C]), Quantity(0.0) + C):
        assert total.unit == "F"


def test_an_argument_in_the_wrong_unit_is_refused():
    trace = Trace("CH1", "V", np.sin(np.arange(2000) / 30), 1e-3)
    with pytest.raises(UnitError, match="where Ω is needed"):
        load_power(trace, C)
    assert load_power(trace, Quantity(1e8)).p_mean.unit == "W"


@pytest.mark.parametrize(
    ("spec", "text"),
    [
        ("", "97.28(12) pF"),
        (".3e", "9.728e-11 F"),
        ("+.2g", "+9.7e-11 F"),
        (">14", "  97.28(12) pF"),
        ("*<14s", "97.28(12) pF**"),
        ("12.1e", "   9.7e-11 F"),
    ],
)
def test_format_specs(spec, text):
    assert format(C, spec) == text


def test_a_pure_number_formats_as_a_float_does():
    for spec in (".1%", "08.3f", ",.1f", "<9.2e", "g"):
        assert format(Quantity(1234.5), spec) == format(1234.5, spec)


def test_comparisons_go_by_value():
    assert C < 2 * C and C <= C and 1e-12 < C < 1e-9 and np.float64(1) > C
    assert sorted([3 * C, -C, C]) == [-C, C, 3 * C]
    with pytest.raises(TypeError):
        _ = C < "1 nF"


def test_noise_that_belongs_to_other_data_does_not_cancel():
    gain = Quantity.measured(1.0, 0.02, "", "gain")
    first, second, again = (
        gain * Quantity.measured(5.0, 0.03, "V", "noise").belonging_to(fingerprint([samples]))
        for samples in (np.arange(9), np.arange(1, 10), np.arange(18)[::2] // 2)
    )
    assert (first - second).budget() == [("noise", pytest.approx(0.03 * math.sqrt(2)))]
    assert (first - Quantity.unpack(again.pack())).u == 0
