"""The ways in which the bench can be wired."""

from enum import StrEnum

from tenglab.circuits import Circuit

MAX_LOADS = 12


class Wiring(StrEnum):
    """Each is a set of relays in `[switch.relays]`, or a diagram shown to a person."""

    SOURCE = "source"
    """Both scope channels on the generator."""
    OPEN_FIXTURE = "open-fixture"
    """As CAPACITANCE, with the TENG taken out."""
    CAPACITANCE = "capacitance"
    """Generator, TENG and resistor in series; channel 1 on the generator, 2 on the resistor."""
    CHARGE = "charge"
    """The TENG charges the capacitor through the bridge, with the voltmeter across it."""
    DISCHARGE = "discharge"
    """The TENG and the capacitors are shorted through resistors."""
    LCR_OPEN = "lcr-open"
    LCR_SHORT = "lcr-short"
    INDUCTOR = "inductor"
    """The inductor in the LCR meter's fixture, where it also lies while no circuit uses it."""
    FWR = "fwr"
    P_SSHI = "p-sshi"
    S_SSHI = "s-sshi"
    """A circuit charges the battery; channel 1 on its shunt, 2 on its control signal."""
    FWR_SHUNT = "fwr-shunt"
    P_SSHI_SHUNT = "p-sshi-shunt"
    S_SSHI_SHUNT = "s-sshi-shunt"
    """The source meter drives that circuit's shunt alone, with channel 1 still on it."""
    SHORT_CIRCUIT = "short-circuit"
    """The TENG straight into the electrometer."""

    @classmethod
    def of(cls, circuit: Circuit) -> "Wiring":
        return cls(circuit.value)

    @classmethod
    def of_shunt(cls, circuit: Circuit) -> "Wiring":
        return cls(f"{circuit.value}-shunt")


def load_wiring(index: int) -> str:
    """The TENG into load `index`, from 0, in series with the sense resistor on channel 1."""
    return f"load-{index + 1}"


CHARGING_WIRINGS = frozenset({Wiring.CHARGE, Wiring.FWR, Wiring.P_SSHI, Wiring.S_SSHI})
"""Those that leave a capacitor charged: the one for V_oc, or the battery's reservoir."""

ALL_WIRINGS: tuple[str, ...] = (*Wiring, *map(load_wiring, range(MAX_LOADS)))
