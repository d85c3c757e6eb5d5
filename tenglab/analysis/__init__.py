"""Analyses: traces and quantities in, frozen results out. Each loads when first used."""

from typing import TYPE_CHECKING

from tenglab.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from tenglab.analysis.capacitance import moving_capacitance
    from tenglab.analysis.charge import short_circuit, short_circuit_from_charge
    from tenglab.analysis.charging import capacitor_charging
    from tenglab.analysis.dsp.clipping import clipping_warning
    from tenglab.analysis.dsp.processing import Processing
    from tenglab.analysis.endurance import endurance_of_trace, endurance_trend
    from tenglab.analysis.energy import battery_energy
    from tenglab.analysis.load import load_power
    from tenglab.analysis.loop import vq_loop
    from tenglab.analysis.merit import figures_of_merit
    from tenglab.analysis.peaks import cycle_statistics, peak_values
    from tenglab.analysis.sweep import load_sweep
    from tenglab.analysis.voc import saturation

__all__ = [
    "Processing",
    "battery_energy",
    "capacitor_charging",
    "clipping_warning",
    "cycle_statistics",
    "endurance_of_trace",
    "endurance_trend",
    "figures_of_merit",
    "load_power",
    "load_sweep",
    "moving_capacitance",
    "peak_values",
    "saturation",
    "short_circuit",
    "short_circuit_from_charge",
    "vq_loop",
]

_HOMES = {
    "Processing": "dsp.processing",
    "battery_energy": "energy",
    "capacitor_charging": "charging",
    "clipping_warning": "dsp.clipping",
    "cycle_statistics": "peaks",
    "endurance_of_trace": "endurance",
    "endurance_trend": "endurance",
    "figures_of_merit": "merit",
    "load_power": "load",
    "load_sweep": "sweep",
    "moving_capacitance": "capacitance",
    "peak_values": "peaks",
    "saturation": "voc",
    "short_circuit": "charge",
    "short_circuit_from_charge": "charge",
    "vq_loop": "loop",
}
__getattr__, __dir__ = lazy_exports(__name__, _HOMES)
