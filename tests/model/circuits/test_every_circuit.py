"""What holds for every circuit: tenglab's seven, and the example in docs/circuits.md."""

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
    "shorted-fwr": 19 * 100e-12 * (2 * 200 - 4 * 20),
    "sece": 100e-12 * (200**2 * (1 + 1 / 3) / 2 - 4 * 0.5 * 200) * 19 / 19.5,
    "bennet": 19 * 100e-12 * (200 - 38.5 + 3 * 18.5),
    "reversed-half-wave": 19 * 100e-12 * (200 - 3 * 19.5 - 0.5),
}
# Needs an inductor, has a control signal, is pulsed.
TRAITS = {
    "fwr": (False, False, False),
    "p-sshi": (True, True, False),
    "s-sshi": (True, True, True),
    "half-wave": (False, False, False),
    "shorted-fwr": (False, True, False),
    "sece": (False, True, True),
    "bennet": (False, False, False),
    "reversed-half-wave": (False, False, False),
}
ENDLESS = ("sece", "bennet")  # at this β


@pytest.fixture(scope="module", autouse=True)
def package(tmp_path_factory):
    source, entry_points = example("circuits.md")
    with installed(
        tmp_path_factory.mktemp("package"), {"reversed_half_wave": source}, entry_points
    ):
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
        if name in ENDLESS:
            assert form.battery_opt == form.battery_max == np.inf
            assert np.all(np.diff(energies := form.energy(np.geomspace(1, 1e5))) > 0)
            assert energies[-1] < form.e_opt
            return
        assert form.energy(np.linspace(0, form.battery_max, 5001)).max() == pytest.approx(
            form.e_opt, rel=1e-6, abs=0
        )
        assert form.energy(0.999 * form.battery_max) > 0 == form.energy(1.001 * form.battery_max)

    @settings(max_examples=15)
    @given(beta=st.floats(1.1, 8), share=st.floats(0.02, 0.95))
    def test_its_settled_cycle_is_its_closed_form_where_nothing_leaks(self, name, beta, share):
        teng = Teng(200.0, 100e-12, beta * 100e-12)
        form = ClosedForm(name, teng, LOSSES)
        battery = share * min(float(form.battery_max), 1e3)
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
        steady_state("reversed-half-wave", TENG, 9, motion=SINE, frequency=5, leak_conductance=1e-9)


@pytest.mark.parametrize("beta", [1.0, 2.5, 8.0])
def test_half_wave_beats_fwr_by_half_of_one_plus_beta(beta):
    form = ClosedForm("half-wave", Teng(200.0, 100e-12, beta * 100e-12))
    assert (form.gain, form.battery_opt) == pytest.approx(((1 + beta) / 2, 100.0))


def test_bennets_doubler_has_a_best_battery_only_below_a_beta_of_two():
    form = ClosedForm("bennet", Teng(200.0, 100e-12, np.array([1.5, 2.0, 3.0]) * 100e-12))
    assert form.battery_opt == pytest.approx([200.0, np.inf, np.inf])
    assert form.e_opt == pytest.approx([2e-6, np.inf, np.inf])
