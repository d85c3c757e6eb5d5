"""The settled cycle of a TENG that is open between two pulses, each through a battery."""

from dataclasses import dataclass, replace

import numpy as np

from tenglab.model.cycle import (
    DIRECTIONS,
    UNBOUNDED,
    ClippedLine,
    Cycle,
    OperatingPoint,
    SteadyState,
    Waveform,
)
from tenglab.model.diodes import PULSE_CURRENT, TRICKLE_CURRENT
from tenglab.trace import Floats

_MAX_RING_DOWN = 1000  # cycles
_MAX_ROUNDS = 60
_MEMORY = 4  # rounds, for Anderson's acceleration
_SETTLED = 3e-7  # of V_oc
_STRIDE = 4  # the switch's charge needs far fewer steps than the motion


@dataclass(frozen=True)
class _Pulses:
    """Pairs are for contact and for full separation."""

    charge: float
    drives: Floats
    """By how much |V_T| exceeds each pulse's limit as the switch closes; negative if it is idle."""
    after: tuple[float, float]
    """The terminal charges that the flips leave."""
    settling_ratio: float


def settle_in_pulses(point: OperatingPoint) -> SteadyState:
    cycle, alphas = point.cycle(UNBOUNDED), np.array([point.alpha_1, point.alpha_2])
    if not point.parasitics.has_real_switch:
        return _state(cycle, _pulses(cycle, np.full(2, point.threshold), alphas, np.zeros(2)))
    return _RealSwitch(point, cycle, alphas).settle()


def _pulses(cycle: Cycle, limits: Floats, alphas: Floats, lost: Floats) -> _Pulses:
    """Try each set of pulses: near the end of charging, a leak ends one before the other.

    Each half ends short by the charge `lost`.
    """
    (alpha_1, alpha_2), (c_1, c_2) = alphas, cycle.capacitance[:, 0]
    edge_1, edge_2 = -limits[0] * c_1, limits[1] * c_2
    pulse_1 = ClippedLine(-alpha_1, (1 + alpha_1) * edge_1)
    pulse_2 = ClippedLine(-alpha_2, (1 + alpha_2) * edge_2)
    idle = ClippedLine(1.0)
    parting = cycle.parting._replace(offset=cycle.parting.offset - lost[0])
    closing = cycle.closing._replace(offset=cycle.closing.offset + lost[1])
    for first, second in ((pulse_1, pulse_2), (idle, pulse_2), (pulse_1, idle), (idle, idle)):
        whole = parting.then(second).then(closing).then(first)
        after_1 = whole.fixed_point()
        before_2 = parting(after_1)
        before_1 = closing(second(before_2))
        fires = (before_1 < edge_1 - cycle.negligible, before_2 > edge_2 + cycle.negligible)
        if fires == (first is pulse_1, second is pulse_2):
            break
    ratio = abs(float(whole.slope))
    if ratio > 1 - 1e-12:  # no pulse and no leak: the TENG stays as the last pulse left it
        ratio = float(alpha_1 * alpha_2)
        for _ in range(_MAX_RING_DOWN):
            if (before_2 := parting(after_1)) <= edge_2 + cycle.negligible:
                break
            before_1 = closing(pulse_2(before_2))
            after_1 = max(before_1, pulse_1(before_1))
        before_1 = after_1
    charge = float(first(before_1) - before_1 + before_2 - second(before_2))
    drives = np.array([(edge_1 - before_1) / c_1, (before_2 - edge_2) / c_2])
    return _Pulses(charge, drives, (after_1, second(before_2)), ratio)


def _state(cycle: Cycle, pulses: _Pulses) -> SteadyState:
    voltage = cycle.voltage(*pulses.after)
    leaks, charge = cycle.leaks(voltage), pulses.charge
    total = charge + sum(leaks) if charge else 0.0
    peak, waveform = float(np.abs(voltage).max()), Waveform(cycle.phase, voltage)
    return SteadyState(charge, total, peak, *leaks, pulses.settling_ratio, waveform=waveform)


class _RealSwitch:
    """Its losses follow from the voltages, and those from them, so they are found in rounds.

    The unknowns have a row for each half. The first column is a diode's drop in the pulse that
    starts it, and the others are how far the switch has lowered |V_T| by each step.
    """

    def __init__(self, point: OperatingPoint, cycle: Cycle, alphas: Floats) -> None:
        self._point, self._cycle, self._alphas = point, cycle, alphas
        self._parts, self._slope = point.parasitics, point.parasitics.diode.slope(point.diode_drop)
        self._capacitance = cycle.capacitance[:, ::_STRIDE]
        self._survival = np.maximum(cycle.survival[:, ::_STRIDE], 1e-100)
        self._seconds = cycle.durations.reshape(2, -1, _STRIDE).sum(axis=2) / point.frequency

    def settle(self) -> SteadyState:
        unknowns = np.zeros((2, 1 + self._capacitance.shape[1]))
        unknowns[:, 0] = self._point.diode_drop
        tried, misses = list[Floats](), list[Floats]()
        for _ in range(_MAX_ROUNDS):
            miss = self._next(unknowns) - unknowns
            if np.abs(miss).max() < _SETTLED * self._point.teng.v_oc:
                break
            tried, misses = (
                [*tried[-_MEMORY:], unknowns.ravel()],
                [*misses[-_MEMORY:], miss.ravel()],
            )
            unknowns = _anderson_step(np.array(tried), np.array(misses)).reshape(miss.shape)
        return self._state()

    def _next(self, unknowns: Floats) -> Floats:
        """One round. It keeps what `_state` needs of it."""
        parts, battery, capacitance = self._parts, self._point.battery, self._capacitance
        drops, lowered = unknowns[:, 0], unknowns[:, 1:]
        self._barriers = battery + 2 * drops
        limits = self._barriers + drops * bool(self._slope)  # with the steering diode
        pulses = _pulses(self._cycle, limits, self._alphas, lowered[:, -1] * capacitance[:, -1])
        self._found, drives = pulses, np.maximum(pulses.drives, 0.0)
        self._blocked = np.maximum(pulses.drives + limits - self._barriers, 0.0)
        self._voltage = self._cycle.voltage(*pulses.after)[:, ::_STRIDE] * DIRECTIONS - lowered

        rung = np.maximum(2 * (self._alphas * drives - self._barriers), 0.0)
        ring_charge = parts.mosfet.charge(rung) + parts.diode.charge(rung)
        rung /= 1 + ring_charge / np.maximum(rung * capacitance[:, 0], 1e-30)
        self._leaked = self._steering_leak(2 * parts.diode.charge(self._barriers) - ring_charge)
        across = np.maximum(self._voltage - battery, 0.0)
        across[:, 0] = rung
        self._taken = parts.switch_charge(
            across, rung[:, None], self._blocked[:, None], self._leaked
        )
        steps = np.diff(self._taken + self._leaked, prepend=0.0)
        lost = self._survival * np.cumsum(steps / self._survival, axis=1)

        moved = (1 + self._alphas) * drives * capacitance[:, 0]
        currents = parts.flip_current(moved, capacitance[:, 0])
        wanted = self._slope * np.log((currents + TRICKLE_CURRENT) / PULSE_CURRENT)
        return np.column_stack([self._point.diode_drop + wanted, lost / capacitance])

    def _steering_leak(self, reversal: Floats) -> Floats:
        """By each step. Below the battery's voltage, it only gives the bridge's `reversal`."""
        teng = self._point.teng
        edge = 0.02 * teng.v_oc / (1 + teng.beta)
        beyond = np.clip((np.abs(self._voltage[:, 1:]) - self._point.battery) / edge + 1, 0, 1)
        offered = self._parts.diode.reverse_current * self._seconds
        passed = np.cumsum(offered * beyond * np.sign(self._voltage[:, 1:]), axis=1)
        within = np.cumsum(offered * (1 - beyond), axis=1)
        leaked = passed + np.minimum(within, np.maximum(reversal, 0.0)[:, None])
        return np.hstack([np.zeros((2, 1)), leaked])

    def _state(self) -> SteadyState:
        drives, state = np.maximum(self._found.drives, 0.0), _state(self._cycle, self._found)
        swings = zip(self._alphas * drives, self._barriers, self._blocked, strict=True)
        ringing = sum(self._parts.ringing_charge(*map(float, swing)) for swing in swings)
        taken = self._taken[:, -1]
        between = (taken - self._taken[:, 0] + self._leaked[:, -1]).sum() - self._point.drained
        kept = self._alphas - taken / self._capacitance[:, 0] / drives if drives.all() else []
        return replace(
            state,
            charge=state.charge + ringing,
            total_charge=state.total_charge + ringing + float(between),
            peak_voltage=float(np.abs(self._voltage).max()),
            kept=tuple(map(float, kept)),
            between_pulses=float(between),
            waveform=Waveform(self._cycle.phase[:, ::_STRIDE], self._voltage * DIRECTIONS),
        )


def _anderson_step(tried: Floats, misses: Floats) -> Floats:
    """Towards a fixed point, from the blend of recent rounds that misses it least."""
    if len(tried) == 1:
        return np.asarray(tried[0] + misses[0] / 2)
    weights = np.linalg.lstsq(np.diff(misses, axis=0).T, misses[-1], rcond=1e-10)[0]
    damped = tried + misses / 2
    return np.asarray(damped[-1] - weights @ np.diff(damped, axis=0))
