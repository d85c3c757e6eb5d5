"""What one battery's raw data holds: the charge that was read, and the model to expect it by."""

import math
from dataclasses import dataclass, replace

from tenglab.circuits import Circuit
from tenglab.harvesting.prediction import Harvester
from tenglab.measurements import Capacitance, Flips, Inductor, OpenCircuitVoltage
from tenglab.quantity import Quantity, as_quantity
from tenglab.record import Raw
from tenglab.run.methods import Notebook

from .charge_meter import charge_per_cycle, samples_in
from .settling import STEADY_WITHIN
from .shunt import ShuntCalibration

# Of the charge into a flat battery: how far the model lies from ngspice with real parts.
_MODEL_ERROR, _PULSED_MODEL_ERROR = 1e-3, 3e-3
_BOUNCE_DOUBT = 1.4  # the carrier smears a bounce, which may be this many times higher


@dataclass(frozen=True)
class PointData:
    """From a step's settings alone, which later steps can still see."""

    battery: Quantity
    calibration: ShuntCalibration
    harvester: Harvester

    @classmethod
    def of(cls, raw: Raw, notebook: Notebook) -> "PointData":
        calibration = notebook.result(raw.settings["calibration"], ShuntCalibration)
        circuit, config = Circuit(calibration.circuit), notebook.config
        harvester = Harvester.from_measurements(
            circuit,
            notebook.result(raw.settings["capacitance"], Capacitance),
            notebook.result(raw.settings["voc"], OpenCircuitVoltage),
            notebook.optional(raw, "inductor", Inductor),
            config.circuit(circuit),
            calibration.frequency.value,
            config.relay_capacitance,
            config.circuit(Circuit.FWR),
        ).with_flips(notebook.optional(raw, "flips", Flips))
        if calibration.reverse_current:
            harvester = replace(harvester, reverse_current=calibration.reverse_current)
        return cls(as_quantity(Quantity.unpack(raw.settings["held"]), "V"), calibration, harvester)

    @property
    def drained(self) -> Quantity:
        """What the diodes take from the battery in a cycle, where all the current is seen."""
        if (traits := self.harvester.traits).is_pulsed:
            return Quantity(0.0, "C")
        return (
            traits.rectifier.blocking * self.harvester.reverse_current / self.calibration.frequency
        )

    def flowed(self, raw: Raw, label: str) -> tuple[Quantity, tuple[str, ...]]:
        """The charge per cycle before `drained` is taken off, and any warnings."""
        scatter = float(raw.settings.get("scatter", 0.0))
        charge, warnings = charge_per_cycle(
            samples_in(raw.traces), self.calibration, label, scatter
        )
        if self.harvester.solver()(self.battery.value).settling_ratio:
            charge = charge.with_error(STEADY_WITHIN / 2 * charge.value, f"settling, {label}")
        return charge, warnings

    def model_error(self, label: str) -> Quantity:
        """A charge of zero, with the doubt that the model's treatment of real parts leaves."""
        harvester = self.harvester
        if not (harvester.diode.ideality or harvester.switch_capacitance.value):
            return Quantity(0.0, "C")
        share = _PULSED_MODEL_ERROR if harvester.traits.is_pulsed else _MODEL_ERROR
        whole = harvester.solver()(0.0).charge + self.drained.value
        higher = replace(harvester, motion=harvester.motion.with_rebounds(_BOUNCE_DOUBT))
        seen, possible = (h.solver()(self.battery.value).charge for h in (harvester, higher))
        doubt = math.hypot(share * whole, possible - seen)
        return Quantity.measured(0.0, doubt, "C", f"model of the parts, {label}")
