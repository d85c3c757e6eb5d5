"""One circuit of real parts, three ways: in ngspice, on the simulated bench and in the model."""

import importlib.util
import math
import sys
from dataclasses import dataclass, replace
from functools import cache
from unittest.mock import patch

import numpy as np
from scipy.optimize import brentq

from tenglab.circuits import Circuit
from tenglab.model import MotionShape, Parasitics, Teng, steady_state
from tenglab.model.diodes import PULSE_CURRENT, TRICKLE_CURRENT, diode_named
from tenglab.model.resonator import kept_in_flip
from tenglab.sim_instruments.physics import junction
from tenglab.sim_instruments.physics.coil import Coil
from tenglab.sim_instruments.physics.settled import settle
from tenglab.sim_instruments.physics.truth import CircuitTruth, Truth

# V_oc, C_min, C_max, the frequency, and the share of the stroke spent pressed together.
TENGS = {
    "the paper's": (188.77, 97.28e-12, 239.8e-12, 10.0, 0.0),
    "wide swing": (340, 55e-12, 300e-12, 3, 0.1),
    "narrow swing": (120, 280e-12, 420e-12, 10, 0.04),
    "slow": (250, 150e-12, 900e-12, 1, 0.0),
    "small": (400, 40e-12, 80e-12, 2, 0.0),
    "weak": (60, 50e-12, 150e-12, 5, 0.0),
}
WINDING, SWITCH_CAPACITANCE, SWITCH, SHUNT = 13.19e-12, 25e-12, 304.0, 100.0
COIL = Coil(WINDING, 76.69e-3, 219.0, 4.4e6)  # as in the decks
GATE = 400e-6  # holds a pulse and its ringing
BENCH_DIODES = {
    "1N4148": junction.SIGNAL_DIODE,
    "1N4007": junction.RECTIFIER_DIODE,
    "BAV199": junction.Diode(1.9e-12, 1.27, 0.352, "BAV199", 0.8e-15, 0.0265),
}


@cache
def load_decks(shared):
    spec = importlib.util.spec_from_file_location("decks", shared / "checks" / "decks.py")
    sys.modules["decks"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@dataclass(frozen=True)
class Case:
    teng: tuple
    circuit: Circuit
    share: float
    """The battery, as a share of V_oc/(1 + β)."""
    diode: str

    @property
    def battery(self):
        v_oc, c_min, c_max = self.teng[:3]
        return round(self.share * v_oc / (1 + c_max / c_min), 1)

    @property
    def pulsed(self):
        return self.circuit is Circuit.S_SSHI

    @property
    def leak(self):
        return 2.5e9 if self.pulsed else 2e10

    @property
    def current(self):
        return PULSE_CURRENT if self.pulsed else TRICKLE_CURRENT

    def in_ngspice(self, decks):
        """The energy per cycle; for S-SSHI, that of the pulses and their ringing."""
        runs, run = [], decks.run

        def kept(*arguments, **options):
            runs.append(run(*arguments, **options))
            return runs[-1]

        parts = {"diode": self.diode, "leak": self.leak, "rate": 1e3}
        with patch.object(decks, "run", kept):
            _, truth = decks.harvest(decks.Teng(*self.teng), self.circuit, self.battery, **parts)
        if not self.pulsed:
            return truth["e_cycle"]
        (t, volts, *_), half = runs[0], 0.5 / self.teng[3]
        inside = (t + 1e-6) % half < GATE
        charge = np.diff(t) * (volts[1:] + volts[:-1]) / 2 / SHUNT
        return self.battery * charge[inside[1:] & inside[:-1]].sum() / 3

    def on_the_bench(self):
        diode, (*teng, frequency, dwell) = BENCH_DIODES[self.diode], self.teng
        drop = diode.slope * math.log(self.current / diode.reverse_current)
        switch = SWITCH_CAPACITANCE * (self.circuit is not Circuit.FWR)
        parts = CircuitTruth(drop, SHUNT, SWITCH, self.leak, 0, diode, switch)
        truth = replace(Truth(*teng).ideal(), circuits={self.circuit: parts})
        gaps = np.maximum(np.sin(np.linspace(0, np.pi, 1001)) ** 2 - dwell, 0) / (1 - dwell)
        truth = replace(truth, winding_capacitance=WINDING)
        return settle(
            truth, self.circuit, self.battery, gaps, coil=COIL, frequency=frequency
        ).energy

    def in_the_model(self):
        diode, (v_oc, c_min, c_max, frequency, dwell) = diode_named(self.diode), self.teng
        state = steady_state(
            self.circuit,
            Teng(v_oc, c_min, c_max),
            self.battery,
            motion=MotionShape.sinusoid(dwell),
            frequency=frequency,
            diode_drop=diode.drop(self.current),
            alpha_1=self._alpha(c_max),
            alpha_2=self._alpha(c_min),
            leak_conductance=1 / self.leak,
            parasitics=Parasitics(
                diode=diode, winding_capacitance=WINDING, switch_capacitance=SWITCH_CAPACITANCE
            ),
        )
        return self.battery * state.charge

    def _alpha(self, capacitance):
        """From what an LCR meter would read of the coil at this resonance."""
        f = brentq(lambda f: COIL.impedance(f).imag - 1 / (2 * np.pi * f * capacitance), 1e3, 1.3e5)
        z = COIL.impedance(f)
        resistance = z.real + SWITCH + SHUNT * self.pulsed
        return kept_in_flip(z.imag / (2 * np.pi * f), resistance, capacitance, WINDING)
