"""The paper's non-idealities: constants, or a table against the battery's voltage."""

from __future__ import annotations

from dataclasses import astuple, dataclass, fields

import numpy as np

from tenglab.errors import InputError
from tenglab.model.teng import Numbers, require_positive
from tenglab.trace import Floats

_BEYOND_ONE = 1.01  # a slope is taken just above a stated value


def require_efficiency(efficiency: Numbers) -> None:
    if not np.all(np.greater(efficiency, 0) & np.less(efficiency, _BEYOND_ONE)):
        raise InputError("the efficiency is out of range; give a share up to 1, as 0.8 or 80%")


@dataclass(frozen=True)
class Losses:
    """The same losses at every battery.

    Args:
        diode_drop: Of one diode, in V.
        alpha_1: The share of the voltage that survives the flip at contact. SSHI circuits need it.
        alpha_2: The same at full separation.
        leak_1: The charge that leaks while the plates part, in C.
        leak_2: The same while they close.
        efficiency: Of SECE's converter, apart from its diodes.
    """

    diode_drop: Numbers = 0.0
    alpha_1: Numbers | None = None
    alpha_2: Numbers | None = None
    leak_1: Numbers = 0.0
    leak_2: Numbers = 0.0
    efficiency: Numbers = 1.0

    def __post_init__(self) -> None:
        require_positive(
            diode_drop=self.diode_drop, leak_1=self.leak_1, leak_2=self.leak_2, may_be_zero=True
        )
        for name, alpha in (("α₁", self.alpha_1), ("α₂", self.alpha_2)):
            if alpha is not None and not np.all(np.greater(alpha, 0) & np.less(alpha, 1)):
                raise InputError(f"{name} is out of range; give a value above 0 and below 1")
        require_efficiency(self.efficiency)

    @property
    def alphas(self) -> tuple[Numbers, Numbers]:
        if self.alpha_1 is None or self.alpha_2 is None:
            raise InputError("an SSHI circuit needs both α; give alpha_1 and alpha_2")
        return self.alpha_1, self.alpha_2

    def at(self, battery: Numbers) -> Losses:
        """Constants are the same for every battery.

        Args:
            battery: The battery's voltage, in V.
        """
        return self


@dataclass(frozen=True, eq=False)
class LossTable:
    """Losses whose fields have one value for each `battery`, or one for all.

    Between rows they are interpolated. Beyond the ends, the drop and the α keep their last values,
    and the leaks, which grow with voltage, go on with the slope of a line through the whole table.

    Args:
        battery: The rows' battery voltages, rising, in V.
        losses: The columns.
    """

    battery: Floats
    losses: Losses

    def __post_init__(self) -> None:
        if len(self.battery) < 2 or not np.all(np.diff(self.battery) > 0):
            raise InputError("a table of losses needs two or more battery voltages, rising")
        if any(np.size(column) not in (1, len(self.battery)) for column in astuple(self.losses)):
            raise InputError("a table's columns differ in length; give one value for each battery")

    def at(self, battery: Numbers) -> Losses:
        """The losses at one battery, or at each of an array.

        Args:
            battery: The battery's voltage, in V.
        """
        beyond = battery - np.clip(battery, self.battery[0], self.battery[-1])
        values = {}
        for name, column in self._columns().items():
            values[name] = np.interp(battery, self.battery, column)
            if name.startswith("leak"):
                slope = np.polyfit(self.battery, column, 1)[0]
                values[name] = np.maximum(values[name] + slope * beyond, 0.0)
        return Losses(**values)

    def mean(self) -> Losses:
        return Losses(**{name: float(column.mean()) for name, column in self._columns().items()})

    def _columns(self) -> dict[str, Floats]:
        columns = {field.name: getattr(self.losses, field.name) for field in fields(Losses)}
        rows = len(self.battery)
        return {name: np.broadcast_to(c, rows) for name, c in columns.items() if c is not None}
