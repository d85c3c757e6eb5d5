"""What a person is shown for each wiring: a sentence with the part values, and a diagram."""

from tenglab.bench.config import BenchConfig
from tenglab.bench.hookup import Hookup, Part, Sensing
from tenglab.bench.wiring import BENCH_CIRCUITS, Wiring
from tenglab.circuits import HALF_WAVE, Circuit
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

_HALF_WAVE = """\
  +--------+----|>|------------------- battery +   (reservoir across it)
  |        |
 TENG     _|_    The upper lead is the one that goes positive as the plates part.
  |       /_\\
  |        |
  +--------+------------+--[shunt]--+-- battery -
                     ground        CH{shunt}"""

_OTHER_CIRCUIT = """\
  +-------[         ]+ ---------------- battery +   (reservoir across it)
 TENG     [ circuit ]
  +-------[         ]- --+--[shunt]--+-- battery -
                      ground        CH{shunt}"""

_SHUNT = """\
  source meter high ---+--- CH{shunt}
                    [shunt]
  source meter low ----+--- ground"""

_ON_THE_RESISTOR = """\
  +---{part}---+--- {high}
 TENG         [R]
  +------------+--- {low}"""

_IN_SERIES = """\
  +---{part}------- {high}
 TENG
  +---------------- {low}"""

_ACROSS = """\
  +-------{top}------- {high}
 TENG   {part}
  +-------{top}------- {low}"""

_BEHIND_A_BRIDGE = """\
  +-------~[        ]+ ----+------- {high}
 TENG      [ bridge ]     [C]
  +-------~[        ]- ----+------- {low}"""


def instructions(wiring: str, config: BenchConfig) -> tuple[str, str]:
    """The sentence and the diagram."""
    if wiring != Wiring.CHARGE and (hookup := Hookup.named(wiring)):
        return _of_hookup(hookup, config)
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
    }
    for circuit in dict.fromkeys([*BENCH_CIRCUITS, *config.circuits]):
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
    if wiring not in known:
        raise InputError(f"{wiring!r} is no wiring of this bench; choose from {', '.join(known)}")
    return known[wiring]


def _of_hookup(hookup: Hookup, config: BenchConfig) -> tuple[str, str]:
    name, high, low = _input_of(hookup.sensing, config)
    if hookup.part is Part.CAPACITOR:
        size = _value(_listed(config.parts.capacitors, hookup) or config.parts.capacitor)
        text = f"Wire the TENG through the bridge to C = {size}, with {name} across that."
        return text, _BEHIND_A_BRIDGE.format(high=high, low=low)
    has_load = hookup.part is not Part.NONE
    load = f"a load of {_value(_listed(config.parts.loads, hookup))}"
    load = "the resistor box" if hookup.part is Part.BOX else load
    how = "in series" if hookup.sensing.in_series else "across it"
    text = f"Wire the TENG to {load}, with {name} {how}."
    if not has_load:
        text = f"Wire the TENG straight to {name}."
    elif hookup.sensing is Sensing.TAP:
        text = f"Wire the TENG to {load}, and its tap to {high}."
    if hookup.sensing is Sensing.RESISTOR or (has_load and hookup.sensing.in_series):
        diagram = _ON_THE_RESISTOR if hookup.sensing is Sensing.RESISTOR else _IN_SERIES
        return text, diagram.format(part="[load]" if has_load else "------", high=high, low=low)
    part, top = ("[load]", "+") if has_load else ("", "-")
    return text, _ACROSS.format(top=top, part=part, high=high, low=low)


def _listed(parts: tuple[Quantity, ...], hookup: Hookup) -> Quantity | None:
    if hookup.index is not None and hookup.index >= len(parts):
        raise InputError(f"{hookup.name!r} is no wiring of this bench; list that part in [parts]")
    return None if hookup.index is None else parts[hookup.index]


def _input_of(sensing: Sensing, config: BenchConfig) -> tuple[str, str, str]:
    """Its name in a sentence, and those of its two terminals."""
    channels = config.recording.channels if config.recording else config.channels
    label = "ai" if config.recorder else "CH"
    tap, on_divider = f"{label}{channels.load}", f"divider to {label}{channels.divider}"
    return {
        Sensing.RESISTOR: (f"R = {_value(config.parts.resistor)}", tap, "ground"),
        Sensing.TAP: ("its tap", tap, "ground"),
        Sensing.DIVIDER: ("the divider", on_divider, "ground"),
        Sensing.AMPLIFIER: ("the current amplifier", "amplifier's input", "ground"),
    }.get(sensing, ("the electrometer", "electrometer high", "electrometer low"))


def _circuit_diagram(circuit: Circuit, shunt: int) -> str:
    if circuit not in _TENG_SIDE:
        return (_HALF_WAVE if circuit is HALF_WAVE else _OTHER_CIRCUIT).format(shunt=shunt)
    top, middle, bottom = _TENG_SIDE[circuit]
    return _CIRCUIT.format(
        top=top, middle=middle + " ", bottom=bottom, margin=" " * 34, shunt=shunt
    )


def _value(part: Quantity | None) -> str:
    return format_value(part.value, part.unit) if part else "your choice"
