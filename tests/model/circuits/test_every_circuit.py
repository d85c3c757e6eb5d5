"""What holds for every circuit: the paper's three, and the half-wave one in docs/circuits.md."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers.other_package import example, installed
from tenglab import InputError
from tenglab.circuits import Circuit
from tenglab.model import ClosedForm, Losses, MotionShape, Teng, circuit_model, steady_state

TENG = Teng(200.0, 100e-12, 300e-12)
ALPHAS = {"alpha_1": 0.8, "alpha_2": 0.9}
LOSSES = Losses(0.5, **ALPHAS)
SINE = MotionShape.sinusoid()

# Worked by hand from the formulas in docs/model.md and docs/circuits.md, for 19 V, so K = 20 V.
ENERGY_AT_19_V = {
    "fwr": 2 * 19 * 100e-12 * (200 - 4 * 20),
    "p-sshi": 19 * 100e-12 * (2 * 200 - (0.2 * 3 + 0.1) * 20),
    "s-sshi": 2 * 19 * 1.8 * 1.9 * 100e-12 * (200 - 4 * 20) / (1 - 0.72),
    "half-wave": 19 * 100e-12 * (200 - 19.5 - 3 * 0.5),
}
# Needs an inductor, has a control signal, is pulsed.
TRAITS = {
    "fwr": (False, False, False),
    "p-sshi": (True, True, False),
    "s-sshi": (True, True, True),
    "half-wave": (False, False, False),
}


@pytest.fixture(scope="module", autouse=True)
def half_wave(tmp_path_factory):
    source, entry_points = example("circuits.md")
    with installed(tmp_path_factory.mktemp("package"), {"half_wave": source}, entry_points):
        yield


def settled(name, battery, teng=TENG):
    return steady_state(name, teng, battery, motion=SINE, frequency=5, diode_drop=0.5, **ALPHAS)


@pytest.mark.parametrize("name", TRAITS)
class TestEveryCircuit:
    @pytest.mark.parametrize("spell", [str.lower, str.upper, str.title])
    def test_its_name_works_in_any_letter_case(self, name, spell):
        expected = pytest.approx(ENERGY_AT_19_V[name], rel=1e-6, abs=0)
        assert ClosedForm(spell(name), TENG, LOSSES).energy(19.0) == expected
        assert 19 * settled(spell(name), 19.0).charge == expected
        assert Circuit(spell(name)) is Circuit(name)

    def test_its_name_survives_pickling(self, name):
        assert pickle.loads(pickle.dumps(Circuit(name))) is Circuit(name)

    def test_its_traits(self, name):
        model = circuit_model(name)
        assert (model.needs_inductor, model.has_control_signal, model.is_pulsed) == TRAITS[name]

    def test_it_asks_for_alpha_just_where_it_has_an_inductor(self, name):
        form = ClosedForm(name, TENG, Losses(0.5))
        if TRAITS[name][0]:
            with pytest.raises(InputError, match="needs both α"):
                form.energy(19.0)
        else:
            assert form.energy(19.0) == pytest.approx(ENERGY_AT_19_V[name], rel=1e-12, abs=0)

    def test_no_battery_beats_the_best_and_none_charges_beyond_the_end(self, name):
        form = ClosedForm(name, TENG, LOSSES)
        assert form.energy(np.linspace(0, form.battery_max, 5001)).max() == pytest.approx(
            form.e_opt, rel=1e-6, abs=0
        )
        assert form.energy(0.999 * form.battery_max) > 0 == form.energy(1.001 * form.battery_max)

    @settings(max_examples=15)
    @given(beta=st.floats(1.1, 8), share=st.floats(0.02, 0.95))
    def test_its_settled_cycle_is_its_closed_form_where_nothing_leaks(self, name, beta, share):
        teng = Teng(200.0, 100e-12, beta * 100e-12)
        form = ClosedForm(name, teng, LOSSES)
        battery = share * float(form.battery_max)
        state = settled(name, battery, teng)
        assert battery * state.charge == pytest.approx(form.energy(battery), rel=1e-6, abs=0)
        assert state.peak_voltage == pytest.approx(form.peak_voltage(battery), rel=1e-3)


@pytest.mark.parametrize(
    "use", [Circuit, circuit_model, lambda n: ClosedForm(n, TENG, LOSSES), lambda n: settled(n, 9)]
)
@pytest.mark.parametrize("name", ["sshi", "", None, "fwr2"])
def test_an_unknown_name_is_refused(use, name):
    with pytest.raises(InputError, match="choose from fwr, p-sshi, s-sshi, half-wave"):
        use(name)


def test_a_leak_is_refused_where_no_formula_allows_for_it():
    with pytest.raises(InputError, match="no formula for a leak"):
        steady_state("half-wave", TENG, 9, motion=SINE, frequency=5, leak_conductance=1e-9)
