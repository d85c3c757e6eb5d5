"""The tables of `bench.toml`. Values are typed with prefixes and held in SI units."""

import re
from collections.abc import Callable, Sized
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from tenglab.bench.hookup import Hookup
from tenglab.bench.instrument_table import InstrumentTable as InstrumentTable
from tenglab.bench.recording_tables import (
    MOST_LOADS,
    AmplifierTable,
    AnalogSensors,
    Divider,
    RecorderTable,
    ResistorBoxTable,
    SerialSensorTable,
)
from tenglab.bench.recording_tables import ScopeTable as ScopeTable
from tenglab.bench.tables import BY_HAND, BenchTable, Channels
from tenglab.bench.values import (
    Capacitor,
    Hertz,
    Metres,
    Positive,
    Resistor,
    Stray,
    Volts,
    part_in,
    renamed,
    value_in,
)
from tenglab.bench.wiring import known_wirings
from tenglab.circuits import Circuit
from tenglab.errors import InputError
from tenglab.model import circuit_model, diode_named
from tenglab.model.diodes import PULSE_CURRENT, TABLE_SPREAD, TRICKLE_CURRENT
from tenglab.model.losses import require_efficiency
from tenglab.modes import Drive, Mode
from tenglab.quantity import Quantity
from tenglab.roles import Role
from tenglab.units import format_value, parse_value
from tenglab.units.ranges import RANGES
from tenglab.units.slips import refuse_impossible

CalibrationName = Literal[
    "channels",
    "fixture",
    "contact",
    "zero",
    "shunt",
    "lcr",
    "droop",
    "charge",
    "leak",
    "flips",
    "gain",
]

_DROP_SPREAD = 0.1


# Through a lambda, since older pydantic would take an enum's own signature for a validator's.
CircuitName = Annotated[Circuit, PlainValidator(lambda name: Circuit(name))]


class StepperTable(InstrumentTable):
    steps_per_mm: Annotated[float, Positive] | None = None
    """Microsteps, for a controller that does not know lengths."""
    reversed: bool = False
    """True where the controller counts upwards as the plates close."""


class MeterTable(InstrumentTable):
    """An LCR meter or a voltmeter."""

    accuracy: Annotated[float, value_in(""), Field(gt=0, lt=1)] | None = None
    """Of a meter that is read by hand."""


class LcrTable(MeterTable):
    keep_correction: bool = False
    """True where the correction in the meter is this fixture's. It is then used as it is."""
    cable: Annotated[float, value_in("m"), Field(ge=0, le=4)] = 0.0
    """The length of the leads to the fixture, for a meter that corrects for it."""


class VoltmeterTable(MeterTable):
    resistance: Resistor | None = None
    capacitance: Stray | None = None
    """Of its input and its cable, where that is known."""
    output: Literal["2V", "preamp"] | None = None
    """The analog output that the recorder reads. Without one, the meter records by itself."""
    bandwidth: Hertz | None = None
    """Of that output, where it has been measured."""
    flow: Literal["charge", "current"] = "charge"
    """Which of the two it measures in series with the TENG."""


class SwitchTable(InstrumentTable):
    relays: dict[str, list[Annotated[int, Positive]]] = Field(default_factory=dict)
    """For each wiring, the relays that make it."""
    capacitance: Stray = Quantity(0.0, "F")
    """That the open relays put across the TENG."""
    external_relays: bool = False
    """True where the cards only drive the coils of other relays, which carry the TENG."""
    settling: Annotated[float, value_in("s"), Field(ge=0, le=5)] = 0.02
    """How long those take to open or close, with their bounce."""
    _limit: float = PrivateAttr(0.0)

    @property
    def limit(self) -> float:
        """`[limits] relays`, which a driver holds against the rating of its contacts."""
        return self._limit

    @field_validator("relays")
    @classmethod
    def _known_wirings(cls, relays: dict[str, list[int]]) -> dict[str, list[int]]:
        others = {name for name in relays if not Hookup.named(name)}
        if unknown := sorted(others - set(known := known_wirings())):
            raise ValueError(f"{unknown[0]!r} is no wiring; choose from {', '.join(known)}")
        return relays


class Motion(BenchTable):
    stroke: Metres = 1.2e-3
    frequency: Hertz = 10.0
    press: Metres = 40e-6
    """How much of the stroke lies beyond the first touch."""
    drive: Drive = Drive.SHAKER
    """What moves it, where there is no stepper."""

    @model_validator(mode="after")
    def _plates_part(self) -> Self:
        if self.press >= self.stroke:
            raise ValueError("press must be less than stroke, or the plates never part")
        return self

    @property
    def name(self) -> str:
        return f"{format_value(self.frequency, 'Hz')}, {format_value(self.stroke, 'm')}"

    def stroke_in(self, condition: str) -> float:
        """Under a run's condition, which starts with a motion's `name` unless it has this one."""
        named = re.match(r"[\d.]+ \w?Hz, ([\d.]+ \w?m)\b", condition)
        return parse_value(named[1], "m") if named else self.stroke

    def changed(self, *, frequency: float, stroke: float) -> Self:
        refuse_impossible("the stroke", format_value(stroke, "m"), RANGES["driven_stroke"])
        if self.press >= stroke:
            raise InputError("the stroke must be longer than [motion] press; use a longer one")
        return self.model_copy(update={"frequency": frequency, "stroke": stroke})


class Parts(BenchTable):
    resistor: Resistor | None = None
    """In series with the TENG for its capacitance; also senses the current in a load sweep."""
    capacitor: Capacitor | None = None
    inductor: Annotated[float, value_in("H"), Positive] = 0.1
    """Only the first guess."""
    loads: Annotated[tuple[Resistor, ...], Field(max_length=MOST_LOADS)] = ()
    capacitors: Annotated[tuple[Capacitor, ...], Field(max_length=MOST_LOADS)] = ()
    """For charging curves. By default, `capacitor` alone."""

    @field_validator("loads", "capacitors")
    @classmethod
    def _name_each(cls, parts: tuple[Quantity, ...], info: ValidationInfo) -> tuple[Quantity, ...]:
        kind = str(info.field_name).removesuffix("s")
        return tuple(renamed(part, f"{kind} {i} tolerance") for i, part in enumerate(parts, 1))


class CircuitParts(BenchTable):
    """As from data sheets. A run starts from these, and refines them by what it measures."""

    diode: str | None = None
    """A name from `tenglab.model.diodes`, which fills in what is not given of the next three."""
    diode_drop: Annotated[Quantity, part_in("V", may_be_zero=True)] = Quantity(0.0, "V")
    reverse_current: Annotated[Quantity, part_in("A", may_be_zero=True)] | None = None
    diode_capacitance: Stray | None = None
    switch_capacitance: Stray | None = None
    """These two are at zero bias, for each diode and each MOSFET."""
    shunt: Resistor | None = None
    switch_resistance: Annotated[Quantity, part_in("Ω", may_be_zero=True)] = Quantity(0.0, "Ω")
    leak_resistance: Resistor | None = None
    control_power: Annotated[Quantity, part_in("W", may_be_zero=True)] = Quantity(0.0, "W")
    efficiency: Annotated[Quantity, part_in("")] | None = None
    """Of SECE's converter, apart from its diodes."""

    @field_validator("efficiency")
    @classmethod
    def _at_most_one(cls, efficiency: Quantity | None) -> Quantity | None:
        require_efficiency(efficiency.value if efficiency else 1.0)
        return efficiency

    @field_validator("diode")
    @classmethod
    def _in_the_table(cls, name: str | None) -> str | None:
        return name if name is None or diode_named(name) else None

    def with_diode(self, name: str, circuit: Circuit) -> Self:
        """With the table's values for this diode, in place of any that were given."""
        diode, label = diode_named(name), circuit.label
        current = PULSE_CURRENT if circuit_model(circuit).is_pulsed else TRICKLE_CURRENT
        table = {
            "diode_drop": (diode.drop(current), _DROP_SPREAD, "V"),
            "reverse_current": (diode.reverse_current, TABLE_SPREAD, "A"),
            "diode_capacitance": (diode.capacitance, TABLE_SPREAD, "F"),
        }
        parts = {
            key: Quantity.within(value, spread * value, unit, _tolerance_of(label, key))
            for key, (value, spread, unit) in table.items()
        }
        return self.model_copy(update={"diode": name, **parts})


class Limits(BenchTable):
    stroke: Metres = 5e-3
    acceleration: Annotated[float, value_in("m/s²"), Positive] = 10.0
    battery: Volts = 200.0
    voltmeter: Volts = 250.0
    switches: Volts = 600.0
    relays: Volts = 300.0
    probes: Volts = 300.0


class Sample(BenchTable):
    name: str | None = None
    mode: Mode | None = None
    materials: str | None = None
    thickness: str | None = None
    treatment: str | None = None
    area: Annotated[float, value_in("m²"), Positive] | None = None
    force: Annotated[float, value_in("N"), Positive] | None = None
    humidity: Annotated[float, value_in("%"), Field(ge=0, le=100)] | None = None
    temperature: Annotated[float, value_in("°C"), Field(gt=-274)] | None = None
    run_in: Annotated[int, Field(ge=0)] | None = None
    """The cycles that it was run for beforehand."""
    notes: str | None = None


class CalibrationTable(BenchTable):
    skip: frozenset[CalibrationName] = frozenset()


class Simulation(BenchTable):
    clock: str = ""
    """Where a served simulated bench tells its time."""


class BenchConfig(BenchTable):
    scope: ScopeTable | None = None
    lcr: LcrTable | None = None
    stepper: StepperTable | None = None
    generator: InstrumentTable | None = None
    voltmeter: VoltmeterTable | None = None
    battery: InstrumentTable | None = None
    switch: SwitchTable | None = None
    recorder: RecorderTable | None = None
    amplifier: AmplifierTable | None = None
    resistor_box: ResistorBoxTable | None = None
    gauge: SerialSensorTable | None = None
    hygrometer: SerialSensorTable | None = None
    divider: Divider | None = None
    sensors: AnalogSensors = Field(default_factory=dict)
    motion: Motion = Motion()
    parts: Parts = Parts()
    circuits: dict[CircuitName, CircuitParts] = Field(default_factory=dict)
    limits: Limits = Limits()
    sample: Sample = Sample()
    calibration: CalibrationTable = Field(default=CalibrationTable(), validate_default=True)
    simulation: Simulation | None = None

    @model_validator(mode="before")
    @classmethod
    def _simulated_relays_are_external(cls, tables: Any) -> Any:
        """Earlier releases wrote no such key, and gave their simulated relays 2 kV."""
        switch = tables.get("switch") if isinstance(tables, dict) else None
        if isinstance(switch, dict) and "simulation" in tables:
            return {**tables, "switch": {"external_relays": True, **switch}}
        return tables

    @model_validator(mode="after")
    def _tell_the_switch_its_limit(self) -> Self:
        if self.switch:
            self.switch._limit = self.limits.relays
        return self

    @field_validator("calibration")
    @classmethod
    def _spare_a_kept_correction(
        cls, table: CalibrationTable, info: ValidationInfo
    ) -> CalibrationTable:
        lcr = info.data.get("lcr")
        return CalibrationTable(skip=table.skip | {"lcr"}) if lcr and lcr.keep_correction else table

    @field_validator("circuits", mode="wrap")
    @classmethod
    def _one_table_each(cls, tables: Any, validate: Callable[[Any], Sized]) -> Sized:
        if len(circuits := validate(tables)) < len(tables):
            raise ValueError("two tables name the same circuit in different letter case; keep one")
        return circuits

    @field_validator("circuits")
    @classmethod
    def _name_each_part(cls, circuits: dict[Circuit, CircuitParts]) -> dict[Circuit, CircuitParts]:
        """Each circuit has its own parts, so their errors must not pass for correlated."""
        named = {}
        for circuit, parts in circuits.items():
            given = {
                name: renamed(part, _tolerance_of(circuit.label, name))
                for name, part in parts
                if name in parts.model_fields_set and isinstance(part, Quantity)
            }
            filled = parts.with_diode(parts.diode, circuit) if parts.diode else parts
            named[circuit] = filled.model_copy(update=given)
        return named

    @property
    def relay_capacitance(self) -> Quantity:
        return self.switch.capacitance if self.switch else Quantity(0.0, "F")

    @property
    def channels(self) -> Channels:
        return self.scope.channels if self.scope else Channels()

    @property
    def mode(self) -> Mode:
        return self.sample.mode or Mode.CONTACT

    @property
    def loads(self) -> tuple[Quantity, ...]:
        """The resistor box's, where there is one."""
        box = self.resistor_box
        return tuple(load.resistance for load in box.loads) if box else self.parts.loads

    @property
    def recording(self) -> RecorderTable | ScopeTable | None:
        """Of what the routine tests record with: the card, or else the scope."""
        return self.recorder or self.scope

    def instrument(self, role: Role) -> InstrumentTable | None:
        table: InstrumentTable | None = getattr(self, role.value)
        return table

    def by_hand(self, role: Role) -> bool:
        table = self.instrument(role)
        return role.has_stand_in and (table is None or table.driver == BY_HAND)

    def circuit(self, circuit: Circuit | str) -> CircuitParts:
        return self.circuits.get(Circuit(circuit), CircuitParts())


def _tolerance_of(label: str, key: str) -> str:
    return f"{label} {key.replace('_', ' ')} tolerance"
