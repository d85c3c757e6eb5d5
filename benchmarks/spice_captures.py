"""Error and coverage of the three estimators on ngspice captures of random TENGs (simulated).

    python benchmarks/spice_captures.py [--tengs 20] [--seed 1] [--only energy] [--verbose]

Each TENG's transient is digitised several times, at other rates, starts, offsets and hums.
"""

import argparse
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from tenglab.analysis.capacitance import moving_capacitance
from tenglab.analysis.energy import battery_energy
from tenglab.analysis.voc import saturation
from tenglab.errors import MeasurementError
from tenglab.quantity import Quantity
from tenglab.trace import Trace

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from helpers import spice_bench as spice

REPEATS = 4


def front_end(rng):
    mains = rng.choice([50.0, 60.0]) * (1 + rng.normal(0, 4e-4))
    hum, noise, offset = rng.choice([0, 1, 3]), rng.uniform(0.5, 1.0), rng.uniform(-4, 4)
    return {"hum": hum, "mains": mains, "noise": noise, "offset": offset}


def capacitance_cases(teng, rng):
    """Each case is a name, a call that gives a result, and the true value of its fields."""
    carrier = teng.frequency * rng.uniform(300, 800)
    resistor = rng.uniform(0.7, 1.4) / (2 * np.pi * carrier * teng.c_min * teng.beta**0.5)
    times, *channels = spice.divider(teng, resistor, carrier, rng.uniform(1e-12, 60e-12), 3.6)
    truth = {"c_min": teng.c_min, "c_max": teng.c_max, "frequency": teng.frequency}

    def record(cycles, dt):
        start = rng.uniform(0.1, 3.55 - cycles) / teng.frequency
        volts = [
            spice.sampled(times, v, start, start + cycles / teng.frequency, dt) for v in channels
        ]
        return tuple(spice.scope(v, dt, rng, **front_end(rng)) for v in volts)

    for _ in range(REPEATS):
        deep = [record(rng.uniform(2.1, 3.4), 1 / (carrier * rng.uniform(10, 50)))]
        yield "file", lambda r=deep: moving_capacitance(r, resistor), truth
        short = [record(1.25, 1 / (4 * carrier)) for _ in range(6)]
        known = {"carrier": carrier, "frequency": teng.frequency * rng.uniform(0.98, 1.02)}
        yield (
            "6 short records",
            lambda r=short, k=known: moving_capacitance(r, resistor, **k),
            truth,
        )


def voc_cases(teng, rng):
    source = 1 / (2 * teng.frequency * (teng.c_min + teng.c_max))
    cycles = np.exp(rng.uniform(np.log(4), np.log(60)))
    capacitor, meter = cycles / teng.frequency / source, source * rng.choice([2, 7, 1e4])
    drop, tau = rng.choice([0, 0.3]), cycles / teng.frequency / (1 + source / meter)
    times, volts = spice.charging(teng, capacitor, meter, drop, 4.2 * tau + 1)
    parts = {"capacitor": capacitor, "meter_resistance": meter, "diode_drop": drop}

    def case(name, curve, **more):
        call = lambda: saturation(curve, teng.c_min, teng.c_max, **parts, **more)  # noqa: E731
        return name, call, {"v_oc": teng.v_oc}

    for _ in range(REPEATS):
        dt = 1 / (teng.frequency * rng.uniform(8, 60))
        dense = spice.sampled(
            times, volts, -rng.choice([0, tau / 4]), tau * rng.uniform(1.2, 4), dt
        )
        dense += rng.normal(0, 3e-4 * teng.v_sat, len(dense))
        yield case("file", Trace("Voltage", "V", rng.choice([1, -1]) * dense, dt))
        count = max(round(17 * tau * rng.uniform(1.5, 4)), 12)
        stamps = np.cumsum(rng.normal(1 / 17, 0.002, count))
        readings = spice.electrometer(times, volts, stamps, rng, 3e-5 * teng.v_sat)
        yield case("17 readings a second", readings, frequency=teng.frequency)


def energy_cases(teng, rng):
    for circuit in ("fwr", "p-sshi", "s-sshi"):
        battery = teng.v_sat * np.exp(rng.uniform(np.log(0.05), np.log(0.9)))
        shunt = 100 if circuit == "s-sshi" else 1e5
        times, volts, energy = spice.harvesting(teng, circuit, battery, shunt, 5.3)
        truth = {"e_cycle": energy, "frequency": teng.frequency}
        for _ in range(REPEATS):
            dt = 1 / (teng.frequency * rng.uniform(1000, 8000))
            if circuit == "s-sshi":
                dt = np.pi * (0.08 * teng.c_min) ** 0.5 / rng.uniform(7, 16)
            start = rng.uniform(0, 1) / teng.frequency
            clean = spice.sampled(
                times, volts, start, start + rng.uniform(2.2, 4.2) / teng.frequency, dt
            )
            errors = front_end(rng)
            trace = spice.scope(clean, dt, rng, **errors).scaled(rng.choice([1, 1, -1]))
            yield f"{circuit} file", lambda a=([trace], battery, shunt): battery_energy(*a), truth
            if circuit != "s-sshi":
                zero = errors["offset"] * trace.scale
                known = {"frequency": teng.frequency, "zero": Quantity(zero, "V")}
                call = lambda a=([trace], battery, shunt), k=known: battery_energy(*a, **k)  # noqa: E731
                yield f"{circuit} with zero", call, {"e_cycle": energy}


STUDIES = {"capacitance": capacitance_cases, "voc": voc_cases, "energy": energy_cases}


def study(cases, tengs, seed, verbose):
    """Relative errors with their errors over u, by case and field; and the alarms by case."""
    errors, alarms = defaultdict(list), defaultdict(int)
    for index in range(tengs):
        rng = np.random.default_rng([seed, index])
        teng = spice.Teng.draw(rng, spice.MOTIONS[index % len(spice.MOTIONS)])
        for name, call, truth in cases(teng, rng):
            try:
                result = call()
                notes = [note for note in result.warnings if "reversed shunt" not in note]
            except MeasurementError as error:
                result, notes = None, [str(error)]
            alarms[name] += bool(notes)
            for field, true in truth.items() if result else ():
                found = getattr(result, field)
                errors[name, field].append((found.value / true - 1, found.sigmas_from(true)))
                if abs(found.sigmas_from(true)) > 4 or abs(found.value / true - 1) > 0.005:
                    notes.append(f"{field} {found.value / true - 1:+.3%}, u {found.relative_u:.3%}")
            if verbose and notes:
                where = f"{teng.motion}, β {teng.beta:.1f}, {teng.frequency:.1f} Hz"
                print(f"  {index} {name}, {where}: {notes}")
    return errors, alarms


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tengs", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", choices=STUDIES)
    parser.add_argument("--verbose", action="store_true", help="list the worst cases")
    options = parser.parse_args()
    if not spice.NGSPICE:
        sys.exit("ngspice is not installed")
    for title in [options.only] if options.only else STUDIES:
        errors, alarms = study(STUDIES[title], options.tengs, options.seed, options.verbose)
        print(f"{title + ' (simulated)':34}    n  95 % within   worst  within 2u  rms e/u  alarms")
        for (name, field), pairs in errors.items():
            error, sigmas = np.abs(pairs).T
            print(
                f"  {name + ': ' + field:32} {len(pairs):4} {np.quantile(error, 0.95):12.3%} "
                f"{error.max():7.2%} {np.mean(sigmas <= 2):10.0%} "
                f"{np.sqrt(np.mean(sigmas**2)):8.2f} {alarms[name]:7}"
            )


if __name__ == "__main__":
    main()
