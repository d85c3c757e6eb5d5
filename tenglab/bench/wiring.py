"""The ways in which the bench can be wired."""

from enum import StrEnum

from tenglab.bench.hookup import Hookup, Part, Sensing
from tenglab.circuits import HALF_WAVE, OWN_CIRCUITS, Circuit, known_circuits

MAX_LOADS = 12
"""How many loads `ALL_WIRINGS` names. A bench may have more."""


class Wiring(StrEnum):
    """Each is a set of relays in `[switch.relays]`, or a diagram shown to a person."""

    SOURCE = "source"
    """Both scope channels on the generator."""
    OPEN_FIXTURE = "open-fixture"
    """As CAPACITANCE, with the TENG taken out."""
    CAPACITANCE = "capacitance"
    """Generator, TENG and resistor in series; the scope reads generator and resistor."""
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
    """A circuit charges the battery; the scope reads its shunt and its control signal."""
    FWR_SHUNT = "fwr-shunt"
    P_SSHI_SHUNT = "p-sshi-shunt"
    S_SSHI_SHUNT = "s-sshi-shunt"
    """The source meter drives that circuit's shunt alone, with the scope still on it."""
    SHORT_CIRCUIT = "short-circuit"
    """The TENG straight into the electrometer."""

    @classmethod
    def of(cls, circuit: Circuit) -> str:
        """Plain text for a circuit beyond the paper's three."""
        return cls(circuit.value) if circuit.in_paper else circuit.value

    @classmethod
    def of_shunt(cls, circuit: Circuit) -> str:
        name = f"{circuit.value}-shunt"
        return cls(name) if circuit.in_paper else name


def load_wiring(index: int) -> str:
    """The TENG into load `index`, from 0, in series with the resistor that the scope reads."""
    return Hookup(Part.LOAD, Sensing.RESISTOR, index).name


BENCH_CIRCUITS = (*Circuit, HALF_WAVE)
"""Those of tenglab's own that a run can measure."""

CHARGING_WIRINGS = frozenset({Wiring.CHARGE, *map(Wiring.of, BENCH_CIRCUITS)})
ALL_WIRINGS: tuple[str, ...] = (
    *Wiring,
    *map(load_wiring, range(MAX_LOADS)),
    Wiring.of(HALF_WAVE),
    Wiring.of_shunt(HALF_WAVE),
)
"""These two hold only tenglab's own wirings. The functions below add other packages' circuits."""


def leaves_charge(wiring: str) -> bool:
    """Whether a capacitor is left charged: the one for V_oc, or the battery's reservoir."""
    hookup = Hookup.named(wiring)
    return bool(hookup and hookup.part is Part.CAPACITOR) or wiring in known_circuits()


def known_wirings() -> list[str]:
    added = (circuit for circuit in known_circuits() if circuit not in OWN_CIRCUITS)
    of_circuits = (w for c in added for w in (Wiring.of(c), Wiring.of_shunt(c)))
    return list(dict.fromkeys([*ALL_WIRINGS, *of_circuits]))
