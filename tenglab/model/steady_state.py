"""The settled cycle of a circuit or a resistor, for any motion and with a leak."""

from tenglab.circuits import Circuit
from tenglab.model.circuits import circuit_model
from tenglab.model.cycle import UNBOUNDED, Cycle, OperatingPoint, SteadyState, midpoints
from tenglab.model.losses import require_efficiency
from tenglab.model.motion import STEPS, MotionShape
from tenglab.model.parasitics import Parasitics
from tenglab.model.teng import Teng, require_positive


def steady_state(
    circuit: Circuit | str,
    teng: Teng,
    battery: float,
    *,
    motion: MotionShape,
    frequency: float,
    diode_drop: float = 0.0,
    alpha_1: float = 0.0,
    alpha_2: float = 0.0,
    leak_conductance: float = 0.0,
    parasitics: Parasitics | None = None,
    efficiency: float = 1.0,
) -> SteadyState:
    """One operating point. The switches fire in the middle of contact and half a cycle later.

    Args:
        circuit: The circuit's name, in any letter case.
        teng: The TENG, with single numbers as its parameters.
        battery: The battery's voltage, in V.
        motion: How the gap changes through one cycle.
        frequency: Of the motion, in Hz.
        diode_drop: Of one diode, in V.
        alpha_1: The share of the voltage that survives the flip at contact.
        alpha_2: The same at full separation.
        leak_conductance: Across the TENG, in S.
        parasitics: What real diodes, switches and windings add. By default, nothing.
        efficiency: Of SECE's converter, apart from its diodes.
    """
    require_positive(frequency=frequency)
    require_positive(battery=battery, may_be_zero=True)
    require_efficiency(efficiency)
    point = OperatingPoint(
        teng=teng,
        battery=battery,
        motion=motion,
        frequency=frequency,
        diode_drop=diode_drop,
        alpha_1=alpha_1,
        alpha_2=alpha_2,
        leak_conductance=leak_conductance,
        parasitics=parasitics or Parasitics(),
        efficiency=efficiency,
    )
    return circuit_model(circuit).settle(point)


def load_energy(teng: Teng, resistance: float, *, motion: MotionShape, frequency: float) -> float:
    """The settled energy per cycle into a resistor.

    Args:
        teng: The TENG, with single numbers as its parameters.
        resistance: The load, in Ω.
        motion: How the gap changes through one cycle.
        frequency: Of the motion, in Hz.
    """
    require_positive(resistance=resistance, frequency=frequency)
    cycle = Cycle(teng, motion.sampled(STEPS), 1 / (resistance * frequency), UNBOUNDED)
    start = cycle.parting.then(cycle.closing).fixed_point()
    voltage = cycle.voltage(start, cycle.parting(start))
    return float(midpoints(voltage**2).mean() / (resistance * frequency))
