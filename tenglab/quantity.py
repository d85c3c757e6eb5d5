"""A value with its unit and its uncertainty budget.

Each independent cause of error has a name. Quantities that share a name are correlated through it,
and stay so after a trip through a file, which is why no object-identity library does this job.
`tenglab.causes` keeps the noise of different data apart.
"""

from __future__ import annotations

import json
import math
import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any, TypeVar, cast

from tenglab import causes
from tenglab.errors import InputError, UnitError
from tenglab.units import alike, format_value, parse_value, unit_of_product

__all__ = ["Quantity", "as_quantity", "mean_of_independent", "parallel", "propagate"]

T = TypeVar("T")

AGREEMENT_SIGMAS = 2.0

_FORMAT_SPEC = re.compile(r"(.?[<>^])?([-+ ]?z?#?)([1-9]\d*)?(.*)", re.DOTALL)


@dataclass(frozen=True, repr=False)
class Quantity:
    """A value in SI units. Arithmetic carries the unit along, and `errors` to first order.

    Sums and comparisons need like units, and take a plain number to be in the other's unit.

    Args:
        value: The number, in SI units without a prefix.
        unit: Such as `F` or `C/m²`; empty for a pure number.
        errors: For each cause, the signed change in `value` that one standard deviation makes.
    """

    value: float
    unit: str = ""
    errors: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def measured(cls, value: float, u: float, unit: str, cause: str) -> Quantity:
        """A value with the standard uncertainty `u`.

        Args:
            value: The number, in SI units.
            u: Its standard uncertainty.
            unit: The unit of both.
            cause: What makes it uncertain. For noise, follow with `belonging_to`.
        """
        return cls(float(value), unit, {cause: float(u)} if u else {})

    @classmethod
    def within(cls, value: float, limit: float, unit: str, cause: str) -> Quantity:
        """A value anywhere within ±`limit`, as a tolerance or a data sheet gives it.

        Args:
            value: The number, in SI units.
            limit: The most by which it can be off. The standard uncertainty is this over √3.
            unit: The unit of both.
            cause: The part or instrument. Quantities with one cause share that error.
        """
        return cls.measured(value, abs(limit) / math.sqrt(3), unit, cause)

    @classmethod
    def parse(cls, text: str | float, unit: str, cause: str) -> Quantity:
        """Read `100k`, which is exact, or `100k±1%`, `100k+-1%` or `0.24V±20mV`.

        Args:
            text: The value as a person types it.
            unit: The SI unit that it must be in.
            cause: The name to give its tolerance.
        """
        if not isinstance(text, str):
            return cls(parse_value(text, unit), unit)
        nominal, *tolerance = re.split(r"±|\+/?-", text, maxsplit=1)
        value = parse_value(nominal, unit)
        if not tolerance:
            return cls(value, unit)
        relative = tolerance[0].strip().endswith("%")
        limit = (
            abs(value) * parse_value(tolerance[0]) if relative else parse_value(tolerance[0], unit)
        )
        if limit < 0:
            raise InputError(f"the tolerance in {text!r} is negative; write it like 100k±1%")
        return cls.within(value, limit, unit, cause)

    @property
    def u(self) -> float:
        """The standard uncertainty; zero for a value taken as exact."""
        return math.hypot(*self.errors.values())

    @property
    def relative_u(self) -> float:
        return self.u / abs(self.value) if self.value else math.inf

    def budget(self) -> list[tuple[str, float]]:
        """Each cause's name and the standard uncertainty that it adds, largest first."""
        sizes: dict[str, float] = {}
        for cause, error in self.errors.items():
            if error:
                name = causes.name_and_data(cause)[0]
                sizes[name] = math.hypot(sizes.get(name, 0.0), error)
        return sorted(sizes.items(), key=lambda item: -item[1])

    def sigmas_from(self, other: Quantity | float) -> float:
        """The signed difference, in units of its own uncertainty.

        Args:
            other: What to subtract. Errors that both share cancel.
        """
        gap = self - other
        if gap.u:
            return gap.value / gap.u
        return math.copysign(math.inf, gap.value) if gap.value else 0.0

    def agrees_with(self, other: Quantity | float) -> bool:
        """Whether the difference is within twice its uncertainty, as 95 % of true repeats are.

        Args:
            other: What to compare with.
        """
        return abs(self.sigmas_from(other)) <= AGREEMENT_SIGMAS

    def with_unit(self, unit: str) -> Quantity:
        """The same number under another unit, as after multiplying by a plain time.

        Args:
            unit: The new unit. Nothing is converted.
        """
        return replace(self, unit=unit)

    def without_errors(self, *causes: str) -> Quantity:
        """The same value, with these causes left out of its uncertainty.

        Args:
            causes: Their names. One that it does not have is passed over.
        """
        return replace(self, errors={c: e for c, e in self.errors.items() if c not in causes})

    def with_error(self, u: float, cause: str) -> Quantity:
        """The same value with one more cause of error.

        Args:
            u: The standard uncertainty that it adds.
            cause: Its name.
        """
        return self + Quantity.measured(0.0, u, self.unit, cause)

    def belonging_to(self, data: str, is_random: Callable[[str], bool] = bool) -> Quantity:
        """With its causes made the own of one set of data, and so independent of any other's.

        Args:
            data: The fingerprint of that data, from `tenglab.causes.fingerprint`.
            is_random: Which causes to take, by name. By default, all that have no owner yet.
        """
        terms = []
        for cause, error in self.errors.items():
            taken = not causes.name_and_data(cause)[1] and is_random(cause)
            terms.append((causes.owned(cause, data) if taken else cause, error))
        return Quantity(self.value, self.unit, _summed(terms))

    def to_json(self) -> dict[str, Any]:
        """The command line's form. JSON has no infinity, so that becomes null."""
        value = self.value if math.isfinite(self.value) else None
        return {"value": value, "u": self.u if 0 < self.u < math.inf else None, "unit": self.unit}

    def pack(self) -> str:
        """As text that keeps every cause of error, for a step's settings."""
        return json.dumps([self.value, self.unit, dict(self.errors)], ensure_ascii=False)

    @classmethod
    def unpack(cls, text: object) -> Quantity:
        """The reverse of `pack`.

        Args:
            text: What `pack` returned.
        """
        return cls(*json.loads(str(text)))

    def __add__(self, other: Quantity | float) -> Quantity:
        unit, other = self._common_unit(other, "add or subtract"), as_quantity(other)
        return _linear(self.value + other.value, unit, [(1.0, self), (1.0, other)])

    def __mul__(self, other: Quantity | float) -> Quantity:
        other = as_quantity(other)
        unit = unit_of_product(self.unit, other.unit)
        return _linear(self.value * other.value, unit, [(other.value, self), (self.value, other)])

    def __truediv__(self, other: Quantity | float) -> Quantity:
        other = as_quantity(other)
        ratio = self.value / other.value
        slopes = [(1 / other.value, self), (-ratio / other.value, other)]
        return _linear(ratio, unit_of_product(self.unit, other.unit, -1), slopes)

    def __pow__(self, power: float) -> Quantity:
        slopes = [(power * self.value ** (power - 1), self)] if self.errors and power else []
        return _linear(self.value**power, unit_of_product("", self.unit, float(power)), slopes)

    def __pos__(self) -> Quantity:
        return self

    def __neg__(self) -> Quantity:
        return self * -1.0

    def __abs__(self) -> Quantity:
        return -self if self.value < 0 else self

    def __sub__(self, other: Quantity | float) -> Quantity:
        return self + -other

    def __rsub__(self, other: float) -> Quantity:
        return -self + other

    def __rtruediv__(self, other: float) -> Quantity:
        return as_quantity(other) / self

    __radd__ = __add__
    __rmul__ = __mul__
    __array_ufunc__ = None  # makes `numpy scalar * Quantity` come here

    def __lt__(self, other: Quantity | float) -> bool:
        return self._compare(operator.lt, other)

    def __le__(self, other: Quantity | float) -> bool:
        return self._compare(operator.le, other)

    def __gt__(self, other: Quantity | float) -> bool:
        return self._compare(operator.gt, other)

    def __ge__(self, other: Quantity | float) -> bool:
        return self._compare(operator.ge, other)

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        return format_value(self.value, self.unit, self.u)

    def __format__(self, spec: str) -> str:
        """A number's spec gives the SI value and its unit; a width alone pads the usual form."""
        align, flags, width, digits = _FORMAT_SPEC.fullmatch(spec).groups("")  # type: ignore[union-attr]
        if digits in ("", "s"):
            text = ("+" if "+" in flags and self.value >= 0 else "") + repr(self)
        else:
            text = f"{self.value:{flags}{digits}} {self.unit}".rstrip()
        return f"{text:{align or '>'}{width}}"

    def _compare(self, holds: Callable[[float, float], bool], other: object) -> bool:
        """By value alone; `agrees_with` is the comparison that weighs the uncertainty."""
        if not isinstance(other, Quantity | Real):
            return NotImplemented  # type: ignore[no-any-return]
        self._common_unit(other, "compare")
        return bool(holds(self.value, float(other)))

    def _common_unit(self, other: object, action: str) -> str:
        if not isinstance(other, Quantity) or alike(self.unit, other.unit) or other == _NOTHING:
            return self.unit
        if self == _NOTHING:
            return other.unit
        raise UnitError(
            f"cannot {action} {_described(self.unit)} and {_described(other.unit)}; "
            "check the formula, or correct a unit with `.with_unit`"
        )


_NOTHING = Quantity(0.0)
"""An exact zero, with which a sum in any unit may start."""


def as_quantity(value: Quantity | float, unit: str = "") -> Quantity:
    """An argument as a quantity. A plain number is exact.

    Args:
        value: A quantity or a plain number.
        unit: The unit to give it if it has none. One in another unit is refused.
    """
    if not isinstance(value, Quantity):
        return Quantity(float(value), unit)
    if unit and value.unit and not alike(unit, value.unit):
        raise UnitError(f"{value} was given where {unit} is needed; check the arguments' order")
    return value if value.unit or not unit else value.with_unit(unit)


def parallel(first: Quantity, second: Quantity) -> Quantity:
    """Two resistances side by side.

    Args:
        first: One resistance.
        second: The other.
    """
    first, second = as_quantity(first, "Ω"), as_quantity(second, "Ω")
    return first * second / (first + second)


def mean_of_independent(parts: Sequence[Quantity], suffix: str = "") -> Quantity:
    """The mean of repeats whose errors are independent, though their causes have equal names.

    Args:
        parts: The repeats.
        suffix: Added to the name of each cause.
    """
    errors = {}
    for cause in dict.fromkeys(cause for part in parts for cause in part.errors):
        name, data = causes.name_and_data(cause)
        size = math.hypot(*(part.errors.get(cause, 0.0) for part in parts))
        errors[causes.owned(name + suffix, data)] = size / len(parts)
    return replace(sum(parts[1:], parts[0]) / len(parts), errors=errors)


def propagate(
    function: Callable[..., Any], *arguments: Quantity | float, unit: str, step: float = 1e-3
) -> Quantity:
    """Call a function of plain numbers, and carry the arguments' errors through it.

    Args:
        function: Takes one float for each argument, and returns one.
        arguments: Quantities, or plain numbers that are exact.
        unit: The unit of what the function returns.
        step: For the slopes, in standard uncertainties. A function that iterates needs a long one.
    """
    quantities = [as_quantity(argument) for argument in arguments]
    values = [q.value for q in quantities]
    centre = float(function(*values))
    slopes = []
    for i, quantity in enumerate(quantities):
        # One-sided and small, so that a value at the edge of its range (a zero drop) still works.
        if change := max(quantity.u * step, abs(quantity.value) * 1e-9) if quantity.u else 0.0:
            moved = float(function(*values[:i], values[i] + change, *values[i + 1 :]))
            slopes.append(((moved - centre) / change, quantity))
    return _linear(centre, unit, slopes)


def with_own_causes(holder: T, data: str, is_random: Callable[[str], bool]) -> T:
    """`Quantity.belonging_to`, for a quantity or for each one in a dataclass such as a result.

    Args:
        holder: The quantity or the dataclass.
        data: The fingerprint of the data that it came from.
        is_random: Which causes of error are that data's own, by name.
    """
    if isinstance(holder, Quantity):
        return cast(T, holder.belonging_to(data, is_random))
    instance: Any = holder
    values = ((f.name, getattr(instance, f.name)) for f in fields(instance) if f.init)
    owned = {name: q.belonging_to(data, is_random) for name, q in values if isinstance(q, Quantity)}
    return cast(T, replace(instance, **owned))


def _linear(value: float, unit: str, slopes: Iterable[tuple[float, Quantity]]) -> Quantity:
    terms = ((c, slope * e) for slope, quantity in slopes for c, e in quantity.errors.items())
    return Quantity(float(value), unit, _summed(terms))


def _summed(terms: Iterable[tuple[str, float]]) -> dict[str, float]:
    errors: dict[str, float] = {}
    for cause, error in terms:
        errors[cause] = errors.get(cause, 0.0) + error
    return {cause: float(error) for cause, error in errors.items() if error}


def _described(unit: str) -> str:
    return f"a value in {unit}" if unit else "a pure number"
