"""Which circuit, which battery and which parts, for one TENG."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from tenglab.circuits import Circuit
from tenglab.harvesting.board import BOARDS, Board, size_board
from tenglab.harvesting.cautions import Gap, cautions
from tenglab.harvesting.power_sweep import Crossover as Crossover
from tenglab.harvesting.power_sweep import PowerSweep, crossovers, net_power, sweep_all
from tenglab.harvesting.prediction import Harvester
from tenglab.model import Teng, ideal_optimum
from tenglab.model.resonator import alpha, quality_of_alpha
from tenglab.plotting.chart import Chart
from tenglab.quantity import Quantity, propagate
from tenglab.record import QuantityLabel
from tenglab.result import Result
from tenglab.trace import Axis, Curve
from tenglab.units import format_value

_HEADROOM = 1.5
_QUALITIES = np.geomspace(2.0, 1000.0, 60)
_QUALITY = Axis("Inductor's Q at contact", log=True)
_GAIN = Axis("Ideal gain over FWR", log=True)
_BEST_BATTERY = Axis("Best battery / V_oc", log=True)


@dataclass(frozen=True, kw_only=True, repr=False)
class CircuitAdvice(Result):
    """Net powers are those left once the control circuit is paid for."""

    kind = "circuit-advice"
    title = "Circuit"

    circuit: str
    energy: Annotated[Quantity, QuantityLabel("Energy per cycle", "E_cycle")]
    share: Annotated[Quantity | None, QuantityLabel("Share of the largest energy")] = None
    """Above 1 where the circuit puts charge back on the plates."""
    net_power: Annotated[Quantity, QuantityLabel("Net power")]
    peak_voltage: Annotated[Quantity, QuantityLabel("Peak voltage")]
    """These four are for the given battery."""
    worst_voltage: Annotated[Quantity, QuantityLabel("Highest voltage on the way")]
    """What the switches must stand, for any battery from flat up to the given one."""
    net_power_2q: Annotated[Quantity | None, QuantityLabel("Net power at twice the Q")]
    net_power_10q: Annotated[Quantity | None, QuantityLabel("Net power at ten times the Q")]
    """With an inductor of twice and ten times the Q."""
    battery_break_even: Annotated[Quantity | None, QuantityLabel("Break-even battery")]
    """Below it, the control circuit takes more than is harvested."""
    battery_opt: Annotated[Quantity | None, QuantityLabel("Best battery")]
    net_power_opt: Annotated[Quantity | None, QuantityLabel("Net power at the best battery")]
    peak_voltage_opt: Annotated[Quantity | None, QuantityLabel("Peak voltage at the best battery")]
    battery_max: Annotated[Quantity | None, QuantityLabel("Battery at which charging ends")]
    """These four are None where it charges no battery, or where a higher one never takes less."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Advice(Result):
    kind = "advice"
    title = "Advice"

    battery: float
    best_circuit: str | None
    """None where no circuit gives net power."""
    circuits: tuple[CircuitAdvice, ...]
    crossovers: tuple[Crossover, ...]
    boards: tuple[Board, ...] = ()
    largest_energy: Annotated[Quantity | None, QuantityLabel("Largest energy", "E_m")] = None
    quality: Annotated[Quantity | None, QuantityLabel("Quality factor at contact", "Q")]
    """The inductor's own Q at contact."""
    power_fwr: Curve
    power_p_sshi: Curve | None = None
    power_s_sshi: Curve | None = None
    gain_p_sshi: Curve
    gain_s_sshi: Curve
    battery_p_sshi: Curve
    battery_s_sshi: Curve
    """These four are the paper's curves against Q, for this TENG's β."""
    power_others: tuple[Curve, ...] = ()
    """Of the circuits beyond the paper's three."""

    @property
    def ranked(self) -> list[CircuitAdvice]:
        """From the most net power at the given battery to the least."""
        return _ranked(self.circuits)

    @property
    def curves(self) -> dict[str, Curve]:
        others = {f"power_{c.label.lower().replace('-', '_')}": c for c in self.power_others}
        return super().curves | others

    def _charts(self) -> Iterator[Chart]:
        """A power that never stops growing leaves the plot, or it would flatten all the others."""
        bests = (circuit.net_power_opt or circuit.net_power for circuit in self.circuits)
        top = _HEADROOM * max(abs(best.value) for best in bests)
        cut = (replace(c, y=np.where(c.y > top, np.nan, c.y)) for c in self.power_others)
        return Result._charts(replace(self, power_others=tuple(cut)))


def advise(
    harvesters: Mapping[Circuit, Harvester],
    battery: float,
    switch_rating: float | None = None,
    gap: Gap | None = None,
) -> Advice:
    """Compare circuits on one TENG. `harvesters` holds FWR, and any of the others."""
    fwr = harvesters[Circuit.FWR]
    teng = fwr.v_oc, fwr.c_min, fwr.c_max
    largest = propagate(lambda *x: Teng.on_a_slope(*x).largest_energy, *teng, unit="J")
    sweeps = sweep_all(list(harvesters.values()), battery)
    circuits = tuple(_of_circuit(sweep, battery, largest) for sweep in sweeps)
    ranked = _ranked(circuits)
    powers = {sweep.harvester.circuit: sweep.curve() for sweep in sweeps}
    curves: dict[str, Any] = {f"power_{c.name.lower()}": powers.pop(c, None) for c in Circuit}
    for circuit in BOARDS:
        gain, best = ideal_optimum(circuit, fwr.teng.beta, _QUALITIES)
        for name, values, axis in (("gain", gain, _GAIN), ("battery", best, _BEST_BATTERY)):
            curve = Curve(circuit.label, _QUALITIES, values, _QUALITY, axis)
            curves[f"{name}_{circuit.name.lower()}"] = curve
    bests = [circuit.battery_opt for circuit in circuits]
    return Advice(
        battery=battery,
        best_circuit=ranked[0].circuit if ranked[0].net_power.value > 0 else None,
        circuits=circuits,
        crossovers=crossovers(sweeps),
        boards=tuple(size_board(harvesters[c], battery) for c in BOARDS if c in harvesters),
        largest_energy=largest,
        quality=_quality(fwr),
        power_others=tuple(powers.values()),
        warnings=(
            *_close_call(ranked),
            *cautions(sweeps, battery, bests, gap or Gap()),
            *_over_the_rating(harvesters, circuits, switch_rating),
        ),
        **curves,
    )


def _of_circuit(sweep: PowerSweep, battery: float, largest: Quantity) -> CircuitAdvice:
    harvester = sweep.harvester
    here, best = harvester.predict(battery), sweep.best()
    peaks = [here.peak_voltage, harvester.predict(0.0).peak_voltage]
    if harvester.traits.is_pulsed:
        peaks.append(harvester.v_oc)  # the first stroke meets an open switch
    return CircuitAdvice(
        circuit=harvester.circuit.value,
        energy=here.energy,
        share=(here.energy / largest).with_unit(""),
        net_power=sweep.uncertain_power(battery),
        peak_voltage=here.peak_voltage,
        worst_voltage=max(peaks, key=float),
        net_power_2q=_with_better_inductor(harvester, battery, 2.0),
        net_power_10q=_with_better_inductor(harvester, battery, 10.0),
        battery_break_even=sweep.break_even(),
        battery_opt=best,
        net_power_opt=best and sweep.uncertain_power(best.value),
        peak_voltage_opt=best and harvester.predict(best).peak_voltage,
        battery_max=best and sweep.end(best.value),
    )


def _ranked(circuits: tuple[CircuitAdvice, ...]) -> list[CircuitAdvice]:
    return sorted(circuits, key=lambda circuit: -circuit.net_power.value)


def _with_better_inductor(harvester: Harvester, battery: float, factor: float) -> Quantity | None:
    if not harvester.traits.needs_inductor:
        return None
    coils = tuple(replace(coil, resistance=coil.resistance / factor) for coil in harvester.coils)
    return net_power(replace(harvester, coils=coils), battery)


def _quality(harvester: Harvester) -> Quantity | None:
    if not harvester.coils:
        return None
    loop = harvester.coils[0].inductance, harvester.coils[0].resistance, harvester.c_max
    return propagate(lambda *values: quality_of_alpha(alpha(*values)), *loop, unit="")


def _close_call(ranked: list[CircuitAdvice]) -> Iterator[str]:
    best, *others = ranked
    if others and best.net_power.value > 0 and best.net_power.agrees_with(others[0].net_power):
        names = " and ".join(Circuit(advice.circuit).label for advice in ranked[:2])
        yield f"{names} give the same net power within the uncertainty"


def _over_the_rating(
    harvesters: Mapping[Circuit, Harvester],
    circuits: tuple[CircuitAdvice, ...],
    switch_rating: float | None,
) -> Iterator[str]:
    for harvester, advice in zip(harvesters.values(), circuits, strict=True):
        if not (switch_rating and harvester.traits.has_control_signal):
            continue
        label, rating = harvester.circuit.label, format_value(switch_rating, "V")
        for peak, where in (
            (advice.worst_voltage, "on the way to this battery"),
            (advice.peak_voltage_opt, "at its best battery"),
        ):
            if peak and peak.value > switch_rating:
                yield f"{label} reaches {peak} {where}, above the switches' {rating}"
