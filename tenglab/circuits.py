"""The names of the energy extraction circuits. `tenglab.model` has their formulas and traits."""

from enum import StrEnum
from functools import cache

from tenglab.errors import InputError

__all__ = ["Circuit", "known_circuits"]


class Circuit(StrEnum):
    """A circuit's name. `Circuit("FWR")` reads one in any letter case, and refuses an unknown one.

    The members are the paper's three circuits. A circuit that another package adds is a `Circuit`
    too, though no member; `known_circuits` lists both kinds.
    """

    FWR = "fwr"
    P_SSHI = "p-sshi"
    S_SSHI = "s-sshi"

    @property
    def label(self) -> str:
        return self.value.upper()

    @property
    def in_paper(self) -> bool:
        """False for a circuit that another package adds."""
        return self in list(Circuit)

    def __reduce_ex__(self, protocol: object) -> tuple[type, tuple[str]]:
        return Circuit, (self.value,)  # by value, since an added circuit is no attribute

    @classmethod
    def _missing_(cls, value: object) -> "Circuit":
        name = _plain(str(value))
        # The paper's first, since the search for other packages is slow.
        for circuit in cls if name in list(cls) else known_circuits():
            if _plain(circuit) == name:
                return circuit
        raise InputError(
            f"{value!r} is no circuit; choose from {', '.join(known_circuits())}, "
            "or install the package that adds it"
        )


def known_circuits() -> list[Circuit]:
    """The paper's circuits, then those of the entry-point group `tenglab.circuits`."""
    from tenglab import plugins

    added = (name for name in plugins.names("circuits") if _plain(name) not in list(Circuit))
    return [*Circuit, *map(_added_circuit, added)]


@cache
def _added_circuit(name: str) -> Circuit:
    circuit = str.__new__(Circuit, name)
    circuit._name_, circuit._value_ = name.upper().replace("-", "_"), name
    return circuit


def _plain(name: str) -> str:
    return name.strip().lower().replace("_", "-")
