"""Records with planted values, for tests of what stores, shows and draws them."""

import numpy as np

from tenglab.measurements import Capacitance, EnergyPoint, Inductor, OpenCircuitVoltage
from tenglab.quantity import Quantity
from tenglab.record import Header, Identity, Raw
from tenglab.store import open_run, save_run
from tenglab.trace import TIME, Axis, Curve, Trace

CURRENT = Axis("Current", "A")
CONTROL_POWER = {"fwr": 0.0, "p-sshi": 1.03e-6, "s-sshi": 4.13e-6}


def header(name="PTFE on aluminium", simulated=True):
    serial = "SIMULATED" if simulated else "MY5510"
    scope = Identity("keysight-infiniivision", "USB0::1::INSTR", f"KEYSIGHT,DSOX1204G,{serial},2.1")
    return Header(
        simulated,
        '[parts]\nresistor = "100k±0.1%"\n',
        {"scope": scope},
        {"name": name, "area": 0.01138},
        {"procedure": "characterize"},
    )


def capacitance(c_min=97.28e-12):
    phase = np.linspace(0, 3, 300)
    values = 1 / (1 / 239.8e-12 + (1 / c_min - 1 / 239.8e-12) * np.sin(np.pi * phase) ** 2)
    axis = Axis("Capacitance", "F")
    low = Quantity(c_min, "F", {"resistor tolerance": 4e-13, "cycle scatter": 3e-13})
    high = Quantity(239.8e-12, "F", {"resistor tolerance": 1e-12})
    result = Capacitance(
        c_min=low,
        c_max=high,
        beta=high / low,
        curve=Curve("Measured", phase / 10, values, TIME, axis),
        cycle=Curve("Mean", phase[:100], values[:100], Axis("Phase"), axis),
    )
    codes = np.random.default_rng(1).integers(0, 256, 4000, dtype=np.uint8)
    trace = Trace("CH1", "V", codes, 1e-6, -2e-3, 0.04, -5.0, (0, 255))
    return result.to_record(raw=Raw({"source": trace}, {"probe frequency": 1e4}))


def voc():
    time, axis = np.linspace(0, 20, 50), Axis("Voltage", "V")
    volts = 54.4 * (1 - np.exp(-time / 7))
    return OpenCircuitVoltage(
        v_sat=Quantity.measured(54.4, 0.1, "V", "fit"),
        v_oc=Quantity.measured(188.5, 0.4, "V", "fit"),
        curve=Curve("Measured", time, volts + 0.02 * np.sin(9 * time), TIME, axis, "points"),
        fit=Curve("Fit", time, volts, TIME, axis, "model"),
    ).to_record()


def inductor():
    planted = {
        "f": (36131, 54678, "Hz"),
        "l": (80.91e-3, 87.09e-3, "H"),
        "r": (296, 395.6, "Ω"),
        "alpha": (0.975, 0.97945, ""),
        "t_on": (13.84e-6, 9.14e-6, "s"),
    }
    fields = {
        f"{name}_{state}": Quantity.measured(value, value * 1e-3, unit, "LCR meter")
        for name, (*values, unit) in planted.items()
        for state, value in enumerate(values, 1)
    }
    return Inductor(**fields).to_record()


def point(circuit, battery, energy, sigmas=0.0, curves=False):
    """Measured and predicted differ by `sigmas` of their combined uncertainty, 5 nJ."""
    time = np.linspace(0, 0.2, 400)
    current = Curve("Current", time, 1e-6 * np.abs(np.sin(20 * np.pi * time)), TIME, CURRENT)
    pulse = Curve("Pulse", time * 1e-4, 1e-2 * np.sin(5 * np.pi * time), TIME, CURRENT)
    drawn = {"current": current} | ({} if circuit == "fwr" else {"pulse_1": pulse})
    return EnergyPoint(
        circuit=circuit,
        battery=float(battery),
        measured=Quantity.measured(energy, 3e-9, "J", "shunt calibration"),
        predicted=Quantity.measured(energy - sigmas * 5e-9, 4e-9, "J", "fit"),
        counts="all of the battery's charge",
        frequency=Quantity(10.0, "Hz"),
        control_power=Quantity(CONTROL_POWER[circuit], "W"),
        peak_voltage=Quantity(50.0, "V"),
        diode_drop=Quantity(0.24, "V"),
        **(drawn if curves else {}),
    )


def point_record(circuit, battery, *arguments, **options):
    return point(circuit, battery, *arguments, **options).to_record(f"energy {circuit} {battery} V")


def characterization():
    """S-SSHI gives the most, 8 µW at 20 V; after the control circuits, FWR's 5 µW at 20 V wins."""
    energies = {"fwr": (3e-7, 5e-7, 4e-7), "s-sshi": (6e-7, 8e-7, 7e-7)}
    points = [
        point_record(circuit, battery, energy, sigmas=0.6, curves=battery == 20)
        for circuit, sweep in energies.items()
        for battery, energy in zip((10, 20, 30), sweep, strict=True)
    ]
    return [capacitance(), voc(), inductor(), *points]


def stored(path, records, **about):
    save_run(path, header(**about), records)
    return open_run(path)
