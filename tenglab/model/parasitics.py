"""What real parts add to the paper's circuits. With the defaults, they add nothing."""

import math
from dataclasses import dataclass, field

import numpy as np

from tenglab.model.diodes import Diode, Junction
from tenglab.model.teng import Numbers

# A ferrite choke's core loss as a resistance across it, per henry. It only sets how long that
# rings, and is the paper's inductor's at the voltage of a flip.
CORE_RESISTANCE = 50e6
_MOST_SWINGS = 200

LOSSIEST_FILM = 0.02  # tan δ


@dataclass(frozen=True, kw_only=True)
class Parasitics:
    """A switch is taken to have a MOSFET and a steering diode for each direction.

    Args:
        diode: Each of the bridge's four, and each steering diode.
        stray_capacitance: Across the TENG, beyond its own C_T, in F.
        winding_capacitance: Of the inductor, in F. It sets how long that rings; α already has it.
        inductance: Of the inductor, in H. It sets a flip's current, and so the diodes' drop.
        switch_capacitance: Of each MOSFET at zero bias, in F.
    """

    diode: Diode = field(default_factory=Diode)
    stray_capacitance: float = 0.0
    winding_capacitance: float = 0.0
    inductance: float = 0.08
    switch_capacitance: float = 0.0

    @property
    def has_real_switch(self) -> bool:
        return self.diode != Diode() or self.switch_capacitance > 0

    @property
    def mosfet(self) -> Junction:
        return Junction(capacitance=self.switch_capacitance, potential=0.7, grading=0.45)

    def flip_current(self, charge: Numbers, capacitance: Numbers) -> Numbers:
        """The mean current of a flip.

        Args:
            charge: What it moves, in C.
            capacitance: The TENG's at that moment, in F.
        """
        return charge / (
            np.pi * np.sqrt(self.inductance * (capacitance + self.winding_capacitance))
        )

    def switch_charge(
        self, blocked: Numbers, rung: Numbers, before: Numbers, leaked: Numbers
    ) -> Numbers:
        """What an open switch has taken from the TENG since a flip. It spends that as it closes.

        Args:
            blocked: The voltage across it now, in V. An array is its course through time.
            rung: The peak to which the ringing took it after the last flip, in V.
            before: The voltage that it blocked before that flip, in V.
            leaked: The charge that leaks back through a steering diode meanwhile, in C.
        """
        # Its steering diode holds the MOSFET at its highest voltage, less what leaks back.
        held = self.mosfet.charge(blocked) + leaked
        held = np.maximum(held, self.mosfet.charge(rung))
        if np.ndim(held):
            held = np.maximum.accumulate(held, axis=-1)
        return np.maximum(held - leaked - self._handed_on(before), 0.0) + self.diode.charge(blocked)

    def ringing_charge(self, amplitude: float, threshold: float, before: float) -> float:
        """What a bridge in the loop rectifies while the inductor rings on after a flip.

        Args:
            amplitude: Across the inductor as the flip ends, in V.
            threshold: Of the bridge, in V.
            before: The voltage that the switch blocked before this flip, in V.
        """
        bias, reversal, total = amplitude - threshold, 2 * self.diode.charge(threshold), 0.0
        moved = float(self.switch_charge(2 * bias, 0.0, before, 0.0))
        for _ in range(_MOST_SWINGS):
            if amplitude <= threshold or moved <= reversal:
                break
            total += moved - reversal
            ringing = self.winding_capacitance + moved / (2 * amplitude)
            left = amplitude**2 - 2 * threshold * (moved - reversal) / ringing
            lost = math.pi / 2 / (CORE_RESISTANCE * math.sqrt(self.inductance * ringing))
            amplitude = math.exp(-lost) * math.sqrt(max(left, 0.0))
            low, high = bias - (amplitude - threshold), bias + (amplitude - threshold)
            moved = 2 * (self.diode.charge(high) - self.diode.charge(low))
        return total

    def _handed_on(self, blocked: Numbers) -> Numbers:
        """The steering diode's charge that serves its MOSFET in the next half cycle."""
        diode, mosfet = self.diode.capacitance, self.switch_capacitance
        share = (mosfet - diode) / (mosfet + diode) if mosfet > diode else 0.0
        return share * self.diode.charge(blocked)
