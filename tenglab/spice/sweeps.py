"""A run's energy sweeps, done again in ngspice at a few of their batteries."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from tenglab.errors import MeasurementError
from tenglab.harvesting.prediction import Harvester
from tenglab.measurements import EnergyPoint
from tenglab.spice.deck import prefix
from tenglab.spice.devices import device_netlist, has_netlist
from tenglab.spice.ngspice import simulate
from tenglab.summary.agreement import by_circuit
from tenglab.units import format_value

_BATTERIES = 6  # each takes S-SSHI some ten seconds


@dataclass(frozen=True)
class SpiceSweep:
    is_switched: bool
    energies: dict[float, float] = field(default_factory=dict)
    """Per cycle, by battery, of the same charge that the run counts."""
    failures: list[str] = field(default_factory=list)


def spice_sweeps(
    harvesters: Mapping[str, Harvester], points: Sequence[EnergyPoint]
) -> dict[str, SpiceSweep]:
    """By circuit, for each that has a netlist. A battery that fails leaves the others."""
    sweeps, jobs = {}, []
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        for name, measured in by_circuit(points).items():
            if (harvester := harvesters.get(name)) and has_netlist(harvester.circuit):
                sweeps[name] = SpiceSweep(harvester.traits.has_control_signal)
                for battery in _spread([point.battery for point in measured]):
                    jobs.append((name, battery, pool.submit(energy_in_spice, harvester, battery)))
        for name, battery, job in jobs:
            try:
                sweeps[name].energies[battery] = job.result()
            except MeasurementError as error:
                sweeps[name].failures.append(f"At {format_value(battery, 'V')}, {error}")
    finally:
        pool.shutdown(cancel_futures=True)
    return sweeps


def energy_in_spice(harvester: Harvester, battery: float) -> float:
    """Per cycle, with device models."""
    results = simulate(device_netlist([(harvester, battery)]))
    if (energy := results.get(f"{prefix(harvester.circuit)}_energy")) is None:
        raise MeasurementError("ngspice gave no energy")
    return energy


def _spread(batteries: Sequence[float]) -> list[float]:
    every = sorted(set(batteries))
    return [
        every[i] for i in np.unique(np.linspace(0, len(every) - 1, _BATTERIES).round().astype(int))
    ]
