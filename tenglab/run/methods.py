"""How a step's result follows from its raw data, so that a stored run can be worked out again."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any, Generic, TypeVar

from tenglab.bench.config import BenchConfig
from tenglab.causes import fingerprint, is_named_for
from tenglab.errors import InputError
from tenglab.quantity import Quantity, with_own_causes
from tenglab.record import QuantityLabel, Raw, Record
from tenglab.result import Result
from tenglab.run import hints

R = TypeVar("R", bound=Result)

ALARM_SIGMAS = 4.0
"""A run makes dozens of checks, so each must be far less jumpy than ±2u."""
COMBINED = "points"
DRIFTING = (
    "the surface charge is still drifting, or the motor has lost steps; run the TENG in until it "
    "is steady, then measure again"
)


@dataclass(frozen=True)
class Notebook:
    """What a method may consult besides its raw data: the bench file and the earlier steps."""

    config: BenchConfig
    records: dict[str, Record]
    key: str = ""
    """Of the step being worked out. A cause of error whose name ends in it is that step's own."""

    def result(self, key: object, result_type: type[R]) -> R:
        return result_type.from_record(self.records[str(key)])

    def combined(self, raw: Raw, result_type: type[R]) -> list[R]:
        """The results that were handed to `Run.combine`."""
        return [self.result(key, result_type) for key in str(raw.settings[COMBINED]).splitlines()]

    def optional(self, raw: Raw, setting: str, result_type: type[R]) -> R | None:
        """The earlier result whose key is in this setting, if the step had one."""
        key = raw.settings.get(setting)
        return self.result(key, result_type) if key else None


@dataclass(frozen=True)
class Method(Generic[R]):
    result: type[R]
    evaluate: Callable[[Raw, Notebook], R]
    watch: str | None = None
    """The quantity to compare when the step is repeated to look for drift."""
    steady_within: float = 0.01
    """The relative change in it that is too small to report."""

    def __call__(self, raw: Raw, notebook: Notebook, key: str) -> R:
        with hints.reworded():
            result = self.evaluate(raw, replace(notebook, key=key))
        result = replace(result, warnings=tuple(map(hints.for_a_run, result.warnings)))
        samples: list[object] = [trace.codes for trace in raw.traces.values()]
        data = fingerprint(
            samples or [*raw.settings.values(), *map(float, result.quantities.values())]
        )
        return with_own_causes(result, data, partial(is_named_for, key=key))


METHODS: dict[str, Method[Any]] = {}
"""By the kind of their result."""


def method(
    result: type[R], *, watch: str | None = None, steady_within: float = 0.01
) -> Callable[[Callable[[Raw, Notebook], R]], Method[R]]:
    """Mark a pure function as the way from raw data to this kind of result.

    Args:
        result: The class that the function returns.
        watch: The quantity to compare when the step is repeated to look for drift.
        steady_within: The relative change in it that is too small to report.
    """

    def register(evaluate: Callable[[Raw, Notebook], R]) -> Method[R]:
        METHODS[result.kind] = Method(result, evaluate, watch, steady_within)
        return METHODS[result.kind]

    return register


def needed(part: Quantity | None, place: str) -> Quantity:
    if part is None:
        raise InputError(f"the bench file does not give {place}; add it, with its tolerance")
    return part


@dataclass(frozen=True, kw_only=True, repr=False)
class Repeat(Result):
    """An earlier step measured again."""

    kind = "check-repeat"
    title = "Repeated measurement"

    step: str
    earlier: Annotated[Quantity, QuantityLabel("Earlier")]
    again: Annotated[Quantity, QuantityLabel("Measured again")]


@method(Repeat)
def compare_with_earlier(raw: Raw, notebook: Notebook) -> Repeat:
    original = notebook.records[str(raw.settings["repeats"])]
    how = METHODS[original.kind]
    earlier = original.results[str(how.watch)]
    again = how.evaluate(raw, notebook).quantities[str(how.watch)]
    change = again.value / earlier.value - 1
    warnings: tuple[str, ...] = ()
    if abs(again.sigmas_from(earlier)) > ALARM_SIGMAS and abs(change) > how.steady_within:
        warnings = (f"{original.key} gave {earlier} and later {again} ({change:+.1%}): {DRIFTING}",)
    return Repeat(step=original.key, earlier=earlier, again=again, warnings=warnings)
