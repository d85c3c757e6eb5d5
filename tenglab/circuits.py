"""The names of the energy extraction circuits. `tenglab.model` has their formulas and traits."""

from enum import StrEnum
from functools import cache

from tenglab.errors import InputError

__all__ = ["BENNET", "HALF_WAVE", "SECE", "SHORTED_FWR", "Circuit", "known_circuits"]


class Circuit(StrEnum):
    """A circuit's name. `Circuit("FWR")` reads one in any letter case, and refuses an unknown one.

    The members are the paper's three circuits. The four that it compares itself with, and any that
    another package adds, are each a `Circuit` too, though no member. `known_circuits` lists all.
    """

    FWR = "fwr"
    P_SSHI = "p-sshi"
    S_SSHI = "s-sshi"

    @property
    def label(self) -> str:
        return self.value.upper()

    @property
    def in_paper(self) -> bool:
        """Whether it is one of the three that the paper builds."""
        return self in list(Circuit)

    def __reduce_ex__(self, protocol: object) -> tuple[type, tuple[str]]:
        return Circuit, (self.value,)  # by value, since an added circuit is no attribute

    @classmethod
    def _missing_(cls, value: object) -> "Circuit":
        name = _plain(str(value))
        # Our own first, since the search for other packages is slow.
        for circuit in OWN_CIRCUITS if name in OWN_CIRCUITS else known_circuits():
            if _plain(circuit) == name:
                return circuit
        raise InputError(
            f"{value!r} is no circuit; choose from {', '.join(known_circuits())}, "
            "or install the package that adds it"
        )


def known_circuits() -> list[Circuit]:
    """tenglab's own circuits, then those of the entry-point group `tenglab.circuits`."""
    from tenglab import plugins

    added = (name for name in plugins.names("circuits") if _plain(name) not in OWN_CIRCUITS)
    return [*OWN_CIRCUITS, *map(_added_circuit, added)]


@cache
def _added_circuit(name: str) -> Circuit:
    circuit = str.__new__(Circuit, name)
    circuit._name_, circuit._value_ = name.upper().replace("-", "_"), name
    return circuit


def _plain(name: str) -> str:
    return name.strip().lower().replace("_", "-")


HALF_WAVE, SHORTED_FWR, SECE, BENNET = map(
    _added_circuit, ("half-wave", "shorted-fwr", "sece", "bennet")
)
OWN_CIRCUITS = (*Circuit, HALF_WAVE, SHORTED_FWR, SECE, BENNET)
