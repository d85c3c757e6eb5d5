"""Bringing records of format 1 up to date as they are read. The file itself stays as it is."""

import re
from dataclasses import replace

from tenglab.causes import fingerprint, is_named_for, owned
from tenglab.record import Record

# Every random cause that format 1's tenglab named, with or without a label after it.
_RANDOM = re.compile(
    r"""(
        (in-phase\ |scope\ )?noise | noise\ (at|in\ the\ channel)\ .* | .*scatter
        | cycle\ scatter\ of\ .* | scatter\ between\ cycles | few\ cycles | settling
        | baseline | offset | zero | level\ \d | possible\ hum | rounding\ to\ codes
        | (pulse\ )?timing | timing\ of\ the\ pulses | motion\ period\ from\ .*
        | sampling\ of\ the\ current's\ edges | gain\ ratio\ from\ the\ moving\ plate
        | fit\ of\ the\ .* | drift\ of\ the\ surface\ charge | shape\ of\ the\ motion
        | (first|last|lower|upper)\ reading | readings | sample\ step | shifting\ steps | stretch
    )(,\ .*|\ \(.*\))?""",
    re.VERBOSE | re.DOTALL,
)
_FOUND_ONCE = "shape of the motion"  # it comes from the capacitance, and first shows in a load


class Format1Causes:
    """Gives each random cause of one run an owner. Format 1 knew causes by name alone.

    The owner is the first record that holds the cause, until another of that kind measures it anew.
    Its values stand in for its data, so that a copy in another run keeps its noise.
    """

    def __init__(self) -> None:
        self._owners: dict[str, tuple[str, str]] = {}
        """By cause: the owner's kind and fingerprint."""

    def upgraded(self, record: Record) -> Record:
        """Call it with each record in turn, in the order of the run."""
        data = fingerprint([record.kind, *(q.value for q in record.results.values())])
        for cause in {cause for q in record.results.values() for cause in q.errors}:
            if cause in self._owners:
                is_owner = self._owners[cause][0] == record.kind and cause != _FOUND_ONCE
            else:
                is_owner = bool(_RANDOM.fullmatch(cause)) or is_named_for(cause, record.key)
            if is_owner:
                self._owners[cause] = record.kind, data
        results = {
            name: replace(q, errors={self._with_owner(c): e for c, e in q.errors.items()})
            for name, q in record.results.items()
        }
        return replace(record, results=results)

    def _with_owner(self, cause: str) -> str:
        return owned(cause, self._owners[cause][1]) if cause in self._owners else cause
