"""What every scope must do. These checks run on a real one as well as on a simulated one."""

from collections.abc import Iterator, Sequence

import numpy as np

from tenglab.errors import NoTriggerError
from tenglab.roles import Channel, Scope, Trigger
from tenglab.trace import Trace
from tenglab.units import format_value

from .base import Confirm, passed

_WIDE = (Channel(1, -8.0, 8.0), Channel(2, -8.0, 8.0))
_NARROW = (Channel(1, -0.1, 1.0), Channel(2, -0.4, 0.4))
_LEAST_SWING = 1.5


def checks(instrument: Scope, confirm: Confirm) -> Iterator[str]:
    """A scope moves and sources nothing, so nothing needs confirming."""
    points = min(5000, instrument.max_points // 3)
    for duration in (2e-3, 0.1, 0.6):  # a scope left to itself rolls at the last
        _capture(instrument, _WIDE, duration, points)
        yield f"takes two channels of at least {points} points in {format_value(duration, 's')}"
    first, narrow, again = (_capture(instrument, c, 0.02, points) for c in (_WIDE, _NARROW, _WIDE))
    follows = narrow.scale < first.scale / 4 and again.scale == first.scale
    yield passed(follows, "changes its ranges, and comes back to the same")
    yield passed(not np.array_equal(again.codes, first.codes), "takes a new record each time")
    low, high = np.percentile(again.values, [2, 98])
    if high - low < _LEAST_SWING:
        yield "skipped: triggering; to try it, put channel 1 on the probe-compensation output"
    else:
        yield from _check_edges(instrument, float(low + high) / 2, float(high - low), points)
    yield _check_waiting(instrument, float(again.values.max()))


def _capture(instrument: Scope, channels: Sequence[Channel], duration: float, points: int) -> Trace:
    """Check each trace, and give the first."""
    traces = instrument.capture(channels, duration, points)
    for trace, channel in zip(traces, channels, strict=True):
        passed(trace.duration >= 0.99 * duration, f"covers {duration:g} s")
        passed(trace.dt <= 1.001 * duration / points, f"takes {points} points in {duration:g} s")
        passed(trace.codes.dtype.kind in "iu", "gives its own integers")
        low, high = (code * trace.scale + trace.offset for code in trace.rails or (0, 0))
        holds = low < channel.low and channel.high < high
        passed(holds, f"holds {channel.low:g} to {channel.high:g} V on channel {channel.number}")
    return traces[0]


def _check_edges(instrument: Scope, level: float, swing: float, points: int) -> Iterator[str]:
    for name, sign in (("rising", 1), ("falling", -1)):
        (trace,) = instrument.capture(_WIDE[:1], 4e-4, points, Trigger(1, level, sign > 0))
        beyond, times = sign * (trace.values - level), trace.times
        before = beyond[(times > -8e-5) & (times < 0)].mean()
        after = beyond[(times > 0) & (times < 8e-5)].mean()
        near = swing / 10
        crosses = before < min(after, near) and after > -near
        yield passed(crosses, f"puts a {name} edge at time zero")


def _check_waiting(instrument: Scope, highest: float) -> str:
    level = _WIDE[0].high - 0.5
    if highest > level - 1:
        return "skipped: waiting in vain for a trigger, since channel 1 fills the screen"
    gave_up = False
    try:
        instrument.capture(_WIDE[:1], 1e-3, 1000, Trigger(1, level, timeout=0.1))
    except NoTriggerError:
        gave_up = True
        instrument.recover()
    return passed(gave_up, "gives up on a trigger that never comes")
