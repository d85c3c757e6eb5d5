import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tenglab.units import alike, unit_of_product

# Powers of kg, m, s and A, from table 4 of the SI Brochure (9th edition).
SI = {
    "Hz": (0, 0, -1, 0), "N": (1, 1, -2, 0), "Pa": (1, -1, -2, 0), "J": (1, 2, -2, 0),
    "W": (1, 2, -3, 0), "C": (0, 0, 1, 1), "V": (1, 2, -3, -1), "F": (-1, -2, 4, 2),
    "Ω": (1, 2, -3, -2), "S": (-1, -2, 3, 2), "H": (1, 2, -2, -2),
    "kg": (1, 0, 0, 0), "m": (0, 1, 0, 0), "s": (0, 0, 1, 0), "A": (0, 0, 0, 1),
}  # fmt: skip
factors = st.tuples(st.sampled_from(list(SI)), st.sampled_from([1, -1, 2, -3, 0.5]))


@given(st.lists(factors, min_size=1, max_size=6))
def test_any_product_has_the_dimension_that_the_si_gives_it(product):
    unit, powers = "", np.zeros(4)
    for symbol, power in product:
        unit, powers = unit_of_product(unit, symbol, power), powers + power * np.array(SI[symbol])
    in_base_units = "·".join(f"{s}^{p}" for s, p in zip(("kg", "m", "s", "A"), powers, strict=True))
    assert alike(unit, in_base_units)
    assert not alike(unit, in_base_units + "·m")
    assert (
        unit in [name for name in SI if SI[name] == tuple(powers)]
        or tuple(powers) not in SI.values()
    )


@pytest.mark.parametrize(
    ("first", "second", "power", "product"),
    [
        ("W", "m²", -1, "W/m²"),
        ("C/m²", "m^2", 1, "C"),
        ("", "C/m²", 2, "C²/m⁴"),
        ("V·s", "V/A", -1, "C"),
        ("V/m", "s", -1, "V/(m·s)"),
        ("V", "Hz", -0.5, "V/Hz^0.5"),
        ("V/A", "", 1, "V/A"),
        ("taps", "s", -1, "taps/s"),
        ("A", "ohm", 1, "V"),
        ("A", "\N{OHM SIGN}", 1, "V"),
    ],
)
def test_products_read_as_people_write_them(first, second, power, product):
    assert unit_of_product(first, second, power) == product


def test_a_prefix_is_never_dropped():
    assert not alike("mV", "V")
