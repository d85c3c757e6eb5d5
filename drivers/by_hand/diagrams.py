"""What a person is shown for each wiring: a sentence with the part values, and a diagram."""

from tenglab.bench.config import BenchConfig
from tenglab.bench.wiring import Wiring, load_wiring
from tenglab.circuits import Circuit
from tenglab.errors import InputError
from tenglab.model import circuit_model
from tenglab.quantity import Quantity
from tenglab.units import format_value

_SOURCE = """\
  generator ---+--- CH{source}
               +--- CH{resistor}"""

_PHASE = """\
  generator ---+---{teng}---+--- CH{resistor}
               |            |
              CH{source:<11}[R]
                            |
  ground -------------------+"""

_CHARGE = """\
  +-------~[        ]+ ----+--------+
 TENG      [ bridge ]     [C]   voltmeter
  +-------~[        ]- ----+--------+"""

_DISCHARGE = """\
  +---[10 kΩ]---+     across the TENG and
  +-----[C]-----+     each capacitor in turn"""

_LCR = """\
  LCR high ---{part}--- LCR low"""

_CIRCUIT = """\
  +{top}~[        ]+ ---------------- battery +   (reservoir across it)
 TENG{middle}[ bridge ]
  +{bottom}~[        ]- --+--[shunt]--+-- battery -
{margin}ground        CH{shunt}"""

_TENG_SIDE = {
    Circuit.FWR: ("-------------------", "                 ", "-------------------"),
    Circuit.P_SSHI: ("--------+----------", "  [switch + L]   ", "--------+----------"),
    Circuit.S_SSHI: ("--[switch]--[L]----", "                 ", "-------------------"),
}

_OTHER_CIRCUIT = """\
  +-------[         ]+ ---------------- battery +   (reservoir across it)
 TENG     [ circuit ]
  +-------[         ]- --+--[shunt]--+-- battery -
                      ground        CH{shunt}"""

_SHUNT = """\
  source meter high ---+--- CH{shunt}
                    [shunt]
  source meter low ----+--- ground"""

_LOAD = """\
  +---[load]---+--- CH{load}
 TENG         [R]
  +------------+--- ground"""

_SHORT_CIRCUIT = """\
  +------ electrometer high
 TENG
  +------ electrometer low"""


def instructions(wiring: str, config: BenchConfig) -> tuple[str, str]:
    """The sentence and the diagram."""
    resistor = f"R = {_value(config.parts.resistor)}"
    channels = dict(config.channels)
    known: dict[str, tuple[str, str]] = {
        Wiring.SOURCE: ("Put both probes on the generator.", _SOURCE.format(**channels)),
        Wiring.OPEN_FIXTURE: (
            f"Wire the capacitance fixture with the TENG taken out; {resistor}.",
            _PHASE.format(teng="o    o", **channels),
        ),
        Wiring.CAPACITANCE: (
            f"Wire the TENG in series with {resistor}.",
            _PHASE.format(teng="[TENG]", **channels),
        ),
        Wiring.CHARGE: (
            f"Wire the TENG through the bridge to C = {_value(config.parts.capacitor)}. "
            "Keep the probes off it.",
            _CHARGE,
        ),
        Wiring.DISCHARGE: ("Discharge the TENG and the capacitors.", _DISCHARGE),
        Wiring.LCR_OPEN: ("Leave the LCR meter's fixture open.", _LCR.format(part="o   o")),
        Wiring.LCR_SHORT: ("Short the LCR meter's fixture.", _LCR.format(part="-----")),
        Wiring.INDUCTOR: ("Put the inductor in the LCR meter's fixture.", _LCR.format(part="[L]")),
        Wiring.SHORT_CIRCUIT: ("Wire the TENG straight to the electrometer.", _SHORT_CIRCUIT),
    }
    for circuit in dict.fromkeys([*Circuit, *config.circuits]):
        shunt = f"a shunt of {_value(config.circuit(circuit).shunt)}"
        switched = circuit_model(circuit).has_control_signal
        control = f" Put CH{config.channels.control} on its control signal." if switched else ""
        known[Wiring.of(circuit)] = (
            f"Wire the {circuit.label} circuit, with {shunt}.{control}",
            _circuit_diagram(circuit, config.channels.shunt),
        )
        known[Wiring.of_shunt(circuit)] = (
            f"Wire the source meter to {shunt} alone, without the reservoir.",
            _SHUNT.format(**channels),
        )
    for i, load in enumerate(config.parts.loads):
        known[load_wiring(i)] = (
            f"Wire the TENG to a load of {_value(load)}; {resistor}.",
            _LOAD.format(**channels),
        )
    if wiring not in known:
        raise InputError(f"{wiring!r} is no wiring of this bench; choose from {', '.join(known)}")
    return known[wiring]


def _circuit_diagram(circuit: Circuit, shunt: int) -> str:
    if circuit not in _TENG_SIDE:
        return _OTHER_CIRCUIT.format(shunt=shunt)
    top, middle, bottom = _TENG_SIDE[circuit]
    return _CIRCUIT.format(
        top=top, middle=middle + " ", bottom=bottom, margin=" " * 34, shunt=shunt
    )


def _value(part: Quantity | None) -> str:
    return format_value(part.value, part.unit) if part else "your choice"
