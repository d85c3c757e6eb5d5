"""The closed forms of Pathak and Kumar, with the corrections that docs/model.md lists.

Each of its circuits passes a charge per cycle that falls in a straight line with the
threshold K = battery + 2·V_D, so its energy is a parabola. P-SSHI has one line for each way to
conduct.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenglab.circuits import Circuit, known_circuits
from tenglab.errors import InputError
from tenglab.model.circuits import CircuitModel, circuit_model
from tenglab.model.losses import Losses, LossTable
from tenglab.model.resonator import alpha_of_quality
from tenglab.model.teng import Numbers, Teng, require_positive

_GRID = 2001
_REFINEMENTS = 4


@dataclass(frozen=True)
class ClosedForm:
    """One circuit on one TENG. Energies are per cycle, in the steady state.

    Args:
        circuit: The circuit's name, in any letter case.
        teng: The TENG. Arrays of parameters give arrays of results.
        losses: Diode drop, α and leaked charges: constant, or a table against the battery.
        printed_c3: Use the S-SSHI leakage term as the paper prints it, sign slip included.
    """

    circuit: Circuit
    teng: Teng
    losses: Losses | LossTable = Losses()  # noqa: RUF009 - it is frozen
    printed_c3: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "circuit", Circuit(self.circuit))

    def energy(self, battery: Numbers) -> Numbers:
        """What goes into the battery.

        Args:
            battery: The battery's voltage, in V.
        """
        require_positive(battery=battery, may_be_zero=True)
        return battery * np.maximum(self._model.charge(self.teng, self.losses, battery), 0.0)

    def net_energy(self, battery: Numbers, control_power: Numbers, frequency: Numbers) -> Numbers:
        """What is left once the control circuit is paid for. It may be negative.

        Args:
            battery: The battery's voltage, in V.
            control_power: What the control circuit draws, in W.
            frequency: Of the motion, in Hz.
        """
        require_positive(frequency=frequency)
        return self.energy(battery) - control_power / frequency

    @property
    def battery_opt(self) -> Numbers:
        """The battery that takes the most energy; 0 where none can be charged.

        It is infinite where a higher battery never takes less.
        """
        end = self.battery_max
        if isinstance(self.losses, LossTable):
            best = self._search_best(_finite(end))
        else:
            ends = np.broadcast_arrays(*self._model.line_ends(self.teng, self.losses))
            peaks = _finite(np.stack(ends)) / 2
            best = _pick(peaks, self.energy(peaks).argmax(axis=0))
        return np.where(np.isinf(end), np.inf, best)[()]

    @property
    def e_opt(self) -> Numbers:
        """The energy at the best battery; without one, what it tends to, which may be infinite."""
        best = self.battery_opt
        endless = self._model.endless_energy(self.teng, self.losses.at(self.teng.v_oc))
        return np.asarray(np.where(np.isinf(best), endless, self.energy(_finite(best))))[()]

    @property
    def battery_max(self) -> Numbers:
        """Where charging ends; infinite if it never does."""
        return self._model.battery_max(self.teng, self.losses)

    @property
    def gain(self) -> Numbers:
        """The best energy, over that of an ideal FWR at its own best battery."""
        return self.e_opt / ClosedForm(Circuit.FWR, self.teng).e_opt

    @property
    def battery_transition(self) -> Numbers:
        """P-SSHI: from here up, the bridge conducts only while the plates part."""
        return self.landmark("battery_transition")

    @property
    def battery_build_up(self) -> Numbers:
        """S-SSHI: from here up, V_T no longer builds up beyond V_oc, though charging goes on."""
        return self.landmark("battery_build_up")

    def landmark(self, name: str) -> Numbers:
        """A battery voltage at which this circuit changes its way of working.

        Args:
            name: One of its class's `landmarks`, such as `battery_transition`.
        """
        if name not in (formulas := self._model.landmarks()):
            owners = [c.label for c in known_circuits() if name in circuit_model(c).landmarks()]
            who = f"only {' and '.join(owners)}" if owners else "no circuit"
            raise InputError(f"{who} has a {name}; do not ask {self.circuit.label} for it")
        return formulas[name](self.teng, self.losses)

    def peak_voltage(self, battery: Numbers) -> Numbers:
        """The largest |V_T|. Where nothing charges, it is an upper bound.

        Args:
            battery: The battery's voltage, in V.
        """
        return self._model.peak_voltage(self.teng, self.losses, battery)

    def build_up(self, battery: Numbers, cycles: int) -> Numbers:
        """V_T at full separation, before the flip, in each cycle from rest (the first axis).

        Args:
            battery: The battery's voltage, in V.
            cycles: How many cycles to follow.
        """
        losses, teng = self.losses.at(battery), self.teng
        # Each flip takes a voltage that is positive as the motion drives it.
        flip_1, flip_2 = self._model.flips(losses, battery)
        peaks, after_1 = [], 0.0
        for _ in range(cycles):
            peak, after_2 = flip_2(teng.v_oc - teng.beta * after_1 - losses.leak_1 / teng.c_min)
            _, after_1 = flip_1((teng.v_oc - after_2) / teng.beta - losses.leak_2 / teng.c_max)
            peaks.append(peak)
        return np.array(np.broadcast_arrays(*peaks))

    @property
    def _model(self) -> CircuitModel:
        model = circuit_model(self.circuit)
        return model.as_printed() if self.printed_c3 else model

    def _search_best(self, end: Numbers) -> Numbers:
        """Ever finer grids, since a table's energy has corners."""
        low, high = 0.0, end
        for _ in range(_REFINEMENTS):
            grid = np.linspace(low, high, _GRID)
            best = self.energy(grid).argmax(axis=0)
            low, high = (_pick(grid, np.clip(best + step, 0, _GRID - 1)) for step in (-1, 1))
        return (low + high) / 2


def ideal_optimum(
    circuit: Circuit | str, beta: Numbers, quality: Numbers
) -> tuple[Numbers, Numbers]:
    """The best gain over FWR, and its battery over V_oc, with ideal diodes and switches.

    Args:
        circuit: The circuit's name, in any letter case.
        beta: The TENG's C_max over its C_min.
        quality: The inductor's Q at contact; apart, it is √β times that.
    """
    alphas = alpha_of_quality(quality), alpha_of_quality(quality * np.sqrt(beta))
    form = ClosedForm(Circuit(circuit), Teng(1.0, 1.0, beta), Losses(0.0, *alphas))
    return form.gain, form.battery_opt


def _finite(battery: Numbers) -> Numbers:
    return np.where(np.isinf(battery), 0.0, battery)


def _pick(options: Numbers, index: Numbers) -> Numbers:
    return np.take_along_axis(options, np.expand_dims(index, 0), axis=0)[0]
