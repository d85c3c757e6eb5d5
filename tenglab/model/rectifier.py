"""The ways to join diodes between a TENG and a battery."""

from dataclasses import dataclass

from tenglab.model.teng import Numbers


@dataclass(frozen=True, kw_only=True)
class Rectifier:
    """Diodes that hold V_T between two limits."""

    cells: tuple[int, int]
    """How often the current charges the battery, as the plates part and as they close."""
    in_series: int
    """The diodes that it passes on its way."""
    junctions: int
    """As many diodes' capacitance as this lies across the TENG."""
    blocking: int
    """The diodes through which the battery leaks while the plates close."""

    def limits(self, battery: Numbers, diode_drop: Numbers) -> tuple[Numbers, Numbers]:
        """How far the parting plates can drive V_T up, and the closing plates down.

        Args:
            battery: The battery's voltage, in V.
            diode_drop: Of one diode, in V.
        """
        (parting, closing), drops = self.cells, self.in_series * diode_drop
        return parting * battery + drops, closing * battery + drops


BRIDGE = Rectifier(cells=(1, 1), in_series=2, junctions=1, blocking=2)
