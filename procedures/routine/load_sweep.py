"""The power that the TENG delivers to each of the bench's load resistors."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from tenglab.analysis.charge import ShortCircuit
from tenglab.analysis.dsp.clipping import CLIPPED
from tenglab.analysis.load import LoadPower, load_power
from tenglab.analysis.output.mean_cycle import mean_cycle, power_lost
from tenglab.analysis.output.open_circuit import most_volts
from tenglab.analysis.output.results import Output
from tenglab.analysis.output.slope import current_from, sharpened
from tenglab.analysis.sweep import LoadSweep, load_sweep
from tenglab.bench.config import BenchConfig
from tenglab.bench.hookup import Sensing
from tenglab.errors import InputError, InstrumentError, MeasurementError
from tenglab.harvesting.load_prediction import predict_load
from tenglab.measurements import Capacitance, OpenCircuitVoltage
from tenglab.quantity import Quantity, parallel
from tenglab.record import Label, Raw
from tenglab.roles import Role
from tenglab.run import Run
from tenglab.run.methods import ALARM_SIGMAS, COMBINED, Notebook, method, needed
from tenglab.units import format_value

from ..ratings import over_relay_rating
from ..recording import inputs, resistor_gain, routes
from ..recording.sensed import NOMINAL, Sensed, cycles_of, sensed, without_offset
from .short_circuit_charge import shorted_trace

CYCLES = 4.3

_TIME_CONSTANTS = 6
_LARGEST_LIKELY_CAPACITANCE = 1e-9
_LONG_WAIT, _LONGEST_WAIT = 20.0, 600.0
_CHARGE_DOUBT = 1.05  # by which one record's charge may exceed another's
_SLOW_INPUT = 0.01  # of the power
_SCATTERED, _MORE_CYCLES = 0.006, 4.0  # relative u of the mean; times as many


def check_loads(config: BenchConfig, voc: OpenCircuitVoltage | None, by: str | None = None) -> None:
    if len(config.loads) < 2:
        raise InputError(
            'a sweep needs two loads or more; list them in [parts] loads = ["1M±1%", …]'
        )
    routes.load_sensing(config, by)
    if voc and (objection := over_relay_rating(config, voc.v_oc.value)):
        raise InputError(f"{objection}; wire the loads by hand, or correct [limits]")


def load(
    run: Run,
    capacitance: Capacitance | None = None,
    voc: OpenCircuitVoltage | None = None,
    *,
    by: str | None = None,
) -> LoadSweep:
    """Sweep the loads; with the TENG's parameters, beside the model's prediction.

    Args:
        run: The open run, which holds the bench and stores the result.
        capacitance: The result of `capacitance`.
        voc: The result of `open_circuit_voltage`.
        by: `current` or `voltage`. By default the current, since a voltmeter's cable or a probe
            would take some of it; in a resistor box with taps, the voltage on those.
    """
    check_loads(run.bench.config, voc, by)
    loads = Loads(run, by, capacitance, voc)
    if loads.lies_across:
        loads.shorted = shorted_trace(run)
    sweep = loads.sweep()
    run.rest()
    return sweep


class Loads:
    """Measures loads one by one. Each tells how long the next must settle, and what it may give."""

    def __init__(
        self,
        run: Run,
        by: str | None = None,
        capacitance: Capacitance | None = None,
        voc: OpenCircuitVoltage | None = None,
    ) -> None:
        self._run, self._config = run, run.bench.config
        self._sensing, self._capacitance = routes.load_sensing(self._config, by), capacitance
        self._known: dict[str, Label] = {}
        if capacitance and voc:
            self._known = {"capacitance": run.key_of(capacitance), "voc": run.key_of(voc)}
        self.lies_across = self._sensing in (Sensing.VOLTMETER, Sensing.DIVIDER)
        """Whether the input takes the load's whole voltage, which must first be proven safe."""
        self.shorted: ShortCircuit | None = None
        self.points: list[LoadPower] = []
        self.tried: set[int] = set()
        self._open_volts = math.inf

    def limit_to(self, output: Output) -> None:
        """No load then counts as reaching more than the open circuit can."""
        across = routes.stated_capacitance(self._config, self._sensing)
        self._open_volts = most_volts(output.q_sc, output.c_min, across)

    def sweep(self) -> LoadSweep:
        for index in rising(self._config.loads):
            self.measure(index)
        if len(self.points) < 2:
            raise MeasurementError("fewer than two loads were measured; start a new run")
        return self._run.combine("load sweep", self.points, _sweep)

    def measure(self, index: int) -> None:
        """Add it to `points`, unless it is skipped, unsafe, too slow or too faint."""
        run, resistor = self._run, self._config.loads[index]
        name, wait = format_value(resistor.value, "Ω"), self._settling_time(resistor.value)
        self.tried.add(index)
        if wait > (_LONG_WAIT if self._is_past_the_best else _LONGEST_WAIT):
            say = run.note if self._is_past_the_best else run.warn
            say(f"the load of {name} is left out, since it would take {wait:.0f} s to settle")
            return
        if (peak := self._most_volts(resistor.value)) > routes.ceiling(self._config, self._sensing):
            run.warn(
                f"the load of {name} is left out, since it may reach {peak:.0f} V, which is too "
                f"much for the {self._sensing}; measure by current"
            )
            return
        try:
            acquire = partial(self._acquire, index, wait, peak)
            self.points += filter(None, [run.optional_step(f"load {name}", acquire, _power)])
        except InstrumentError:
            raise
        except MeasurementError as error:
            # The current falls as the load grows, so two good points show that the bench works.
            if len(self.points) < 2 or resistor < max(point.resistance for point in self.points):
                raise
            remedy = "; a larger [parts] resistor helps" * (self._sensing is Sensing.RESISTOR)
            run.warn(f"the load of {name} is left out: {error}{remedy}")

    @property
    def largest_capacitance(self) -> float:
        """What has not passed a load has stayed on the TENG, in quadrature with what has."""
        if self._capacitance:
            return self._capacitance.c_max.value
        if not self.points:
            return _LARGEST_LIKELY_CAPACITANCE
        swings = [_charge_swing(point) for point in self.points]
        whole = _CHARGE_DOUBT * max(*swings, float(self.shorted.q_sc) if self.shorted else 0.0)
        return min(
            math.sqrt(whole**2 - swing**2) / (math.sqrt(8) * float(point.v_rms or 0.0))
            for point, swing in zip(self.points, swings, strict=True)
        )

    @property
    def _is_past_the_best(self) -> bool:
        powers = [point.p_mean.value for point in self.points]
        return len(powers) > 2 and max(powers[-2:]) < max(powers)

    def _settling_time(self, resistance: float) -> float:
        if self._sensing is Sensing.DIVIDER and self._config.divider:
            resistance = min(resistance, self._config.divider.resistance.value)
        return _TIME_CONSTANTS * resistance * self.largest_capacitance

    def _most_volts(self, resistance: float) -> float:
        """A larger load never passes more current."""
        if not self.lies_across:
            return 0.0
        if self._sensing is Sensing.DIVIDER and self._config.divider:
            resistance = 1 / (1 / resistance + 1 / self._config.divider.resistance.value)
        currents = [p.i_peak for p in self.points if p.resistance.value <= resistance]
        known = filter(None, [*currents, self.shorted.i_peak_to_peak if self.shorted else None])
        least = min((current.value + 2 * current.u for current in known), default=math.inf)
        return min(1.1 * least * resistance, self._open_volts)

    def _acquire(self, index: int, wait: float, peak: float) -> Raw:
        run, bench, sensing = self._run, self._run.bench, self._sensing
        if sensing is Sensing.RESISTOR:
            resistor_gain.calibrate(run)
        if self._config.resistor_box:
            inputs.shunt_the_meter(run)
            if bench.automatic(Role.STEPPER):
                bench.stop()
            bench.resistor_box.select(index)
        inputs.connect(run, routes.load_hookup(self._config, sensing, index))

        def take(found: inputs.Input) -> Raw:
            if sensing is Sensing.VOLTMETER:  # only now has the meter's shunt been lifted
                bench.clock.wait(wait)
            return self._recorded(found, index)

        bench.clock.wait(1 / run.motion.frequency + wait * (sensing is not Sensing.VOLTMETER))
        if sensing is Sensing.RESISTOR and (found := resistor_gain.calibrated_input(run)):
            return take(found)
        return inputs.through(run, sensing, take, peak)

    def _recorded(self, found: inputs.Input, index: int) -> Raw:
        """For longer where the cycles have differed, unless the load is far from the best."""
        best = max(self.points, key=lambda point: point.p_mean.value, default=None)
        is_rising = best is not None and best is self.points[-1]
        scatters = best and _own_scatter(best) > _SCATTERED and self._is_telling(index)
        raw = found.record(CYCLES * (_MORE_CYCLES if scatters and is_rising else 1))
        return Raw(raw.traces, {**raw.settings, **self._known, "load": index})

    def _is_telling(self, index: int) -> bool:
        lag = self._config.loads[index].value * self.largest_capacitance
        return 2 * math.pi * self._run.motion.frequency * lag > 0.3


def rising(loads: Iterable[Quantity]) -> list[int]:
    """Their indices, from the smallest load up."""
    sizes = [load.value for load in loads]
    return sorted(range(len(sizes)), key=sizes.__getitem__)


def _own_scatter(point: LoadPower) -> float:
    """The u that a record of the usual length would have."""
    if not point.energies or len(energies := point.energies.y) < 2:
        return 0.0
    return float(energies.std(ddof=1) / energies.mean()) / math.sqrt(CYCLES - 1)


def _charge_swing(point: LoadPower) -> float:
    halves: Sequence[Quantity | None] = point.q_first_half, point.q_second_half
    return sum(abs(float(half or 0.0)) for half in halves) / 2


@method(LoadPower, watch="e_cycle")
def _power(raw: Raw, notebook: Notebook) -> LoadPower:
    found, index = sensed(raw, notebook), int(raw.settings["load"])
    listed = dict(enumerate(notebook.config.loads))
    total = _whole_load(needed(listed.get(index), f"number {index + 1} of [parts] loads"), found)
    trace, gain, stated = found.trace, found.gain, float(raw.settings["frequency"])
    if is_counted := trace.unit == "C":
        trace = current_from(trace, stated)
    cycles, rate, warnings = cycles_of(trace, stated)
    frequency = rate.value
    shape = mean_cycle(cycles, cycles.values / (total.value if trace.unit == "V" else 1.0), "A")
    if is_counted:
        sharp = replace(shape, y=sharpened(shape.y, frequency * trace.dt))
        passed, shape = float(shape.y.std() / sharp.y.std()), sharp
        gain *= Quantity.measured(passed, (1 - passed) / 2, "", f"time resolution ({notebook.key})")
    if (lost := power_lost(shape.y, frequency, found.front_end.bandwidth)) > _SLOW_INPUT:
        warnings += (
            f"the bandwidth of {found.front_end.name} may take {lost:.0%} off the power; record "
            "the charge, or use a faster range",
        )
    power = load_power(
        without_offset(trace, cycles),
        total,
        frequency=frequency,
        gain=gain.with_error(lost / 2, "front end's bandwidth"),
        label=notebook.key,
        processing=NOMINAL,
    )
    # Each point still records its smoothing, which is no fault of the bench.
    kept = [warning for warning in power.warnings if warning != power.smoothing]
    if is_counted:  # the charge was held to its range, and its slope can repeat a value by chance
        kept = [warning for warning in kept if CLIPPED not in warning]
    power = replace(
        power,
        warnings=(*warnings, *kept),
        frequency=power.frequency if power.frequency and power.frequency.u else rate,
        mean_cycle=shape,
        probe=None,
        read_through=found.front_end.name,
    )
    return _beside_the_model(power, found.sensing, raw, notebook)


def _whole_load(resistor: Quantity, found: Sensed) -> Quantity:
    """With the input that senses it."""
    own = found.front_end.resistance
    if found.sensing.in_series:
        return resistor + own
    return parallel(resistor, own) if math.isfinite(own.value) else resistor


def _beside_the_model(
    power: LoadPower, sensing: Sensing, raw: Raw, notebook: Notebook
) -> LoadPower:
    config = notebook.config
    capacitance = notebook.optional(raw, "capacitance", Capacitance)
    voc = notebook.optional(raw, "voc", OpenCircuitVoltage)
    if not (capacitance and voc and power.frequency and power.e_cycle):
        return power
    stray = routes.across_the_teng(config, with_box=True)
    stray += routes.stated_capacitance(config, sensing) or 0.0
    predicted = predict_load(power.resistance, capacitance, voc, power.frequency.value, stray)
    ratio, warnings = power.e_cycle.value / predicted.value, power.warnings
    if abs(power.e_cycle.sigmas_from(predicted)) > ALARM_SIGMAS and not 0.8 < ratio < 1.25:
        warnings += (
            f"the load takes {ratio:.3g} times the model's energy, as with a ×10 probe set as ×1, "
            "a wrong resistor or a surface charge that has drifted; check those",
        )
    return replace(power, predicted=predicted, warnings=warnings)


@method(LoadSweep)
def _sweep(raw: Raw, notebook: Notebook) -> LoadSweep:
    points = notebook.combined(raw, LoadPower)
    sweep = load_sweep(points, area=notebook.config.sample.area)
    own = {f"{format_value(p.resistance.value, 'Ω')}: {w}" for p in points for w in p.warnings}
    warnings = [warning for warning in sweep.warnings if warning not in own]
    first = notebook.records[str(raw.settings[COMBINED]).splitlines()[0]]
    if first.raw.settings.get("sensing") == Sensing.VOLTMETER:
        warnings.append(
            "the voltmeter's cable lay across each load, so the TENG's own power is higher, and "
            "its best load too; measure by current to have those"
        )
    return replace(sweep, warnings=tuple(warnings))
