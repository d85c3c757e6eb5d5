import pytest

from helpers.stepped_runs import BENCH, COIL, TRUTH, measurements, sweep, with_part, write_run
from tenglab.circuits import Circuit
from tenglab.sim_instruments.physics.settled import settle

TYPED = "--voc 188.77 --c-min 97.28p --c-max 239.8p --frequency 10"
INDUCTOR = "--inductance 85m --resistance 346"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    leaky = with_part(Circuit.S_SSHI, leak_resistance=1.5e9)
    points = sweep(Circuit.FWR) + sweep(Circuit.S_SSHI, leaky)
    points += sweep(Circuit.P_SSHI, batteries=[10])
    return write_run(tmp_path_factory.mktemp("runs") / "run.h5", points)


def test_advice_from_a_run_says_that_it_is_simulated_and_in_doubt(cli, run, tmp_path):
    outcome = cli("advise", run, "--battery", "15", "--plot", tmp_path / "advice.svg")
    assert outcome.out.startswith("Into 15 V, S-SSHI gives the most net power (simulated).")
    assert "misses most S-SSHI points" in outcome.err
    assert (tmp_path / "advice.svg").stat().st_size > 10_000


def test_advice_from_typed_values_and_a_bench_file(cli, tmp_path):
    (tmp_path / "bench.toml").write_text(BENCH, encoding="utf-8")
    options = f"{TYPED} {INDUCTOR} --battery 50 --efficiency 70% --json --bench".split()
    answer = cli("advise", *options, tmp_path / "bench.toml").json
    assert (answer["best_circuit"], answer["simulated"]) == ("p-sshi", False)
    stepped = settle(TRUTH, Circuit.P_SSHI, 50, coil=COIL).energy
    assert answer["circuits"][1]["net_power"]["value"] == pytest.approx(
        10 * stepped - 1.03e-6, 2e-3
    )
    assert len(answer["curves"]["gain_p_sshi"]["x"]) == len(answer["curves"]["gain_p_sshi"]["y"])


def test_whatever_is_assumed_is_said(cli):
    warnings = " ".join(cli("advise", *f"{TYPED} {INDUCTOR} --json".split()).json["warnings"])
    assert "what the paper's do" in warnings
    assert "S-SSHI is given no leak" in warnings
    assert "SSHI circuits are not weighed" in cli("advise", *TYPED.split()).err


def advised(cli, options, teng=TYPED):
    return cli("advise", *f"{teng} {options} --json".split()).json


def test_all_seven_are_ranked_and_set_against_the_largest_energy(cli):
    answer = advised(cli, f"{INDUCTOR} --battery 20 --control-power 1u --efficiency 0.6")
    circuits = {circuit["circuit"]: circuit for circuit in answer["circuits"]}
    # The ideal forms of docs/model.md, over C_min, with β = 2.465.
    beta, largest = 239.8 / 97.28, 188.77**2 * (1 + 97.28 / 239.8) / 2
    by_hand = {
        "sece": 0.6 * largest,
        "shorted-fwr": 20 * (2 * 188.77 - (1 + beta) * 20),
        "fwr": 2 * 20 * (188.77 - (1 + beta) * 20),
        "bennet": 20 * (188.77 + (beta - 2) * 20),
        "half-wave": 20 * (188.77 - 20),
    }
    assert answer["largest_energy"]["value"] == pytest.approx(97.28e-12 * largest, rel=1e-9, abs=0)
    for name, energy in by_hand.items():
        assert circuits[name]["share"]["value"] == pytest.approx(energy / largest, rel=1e-4)
    assert answer["ranking"] == [
        "s-sshi", "sece", "p-sshi", "shorted-fwr", "fwr", "bennet", "half-wave",
    ]  # fmt: skip
    assert circuits["half-wave"]["battery_opt"]["value"] == pytest.approx(188.77 / 2, rel=1e-4)
    assert circuits["sece"]["battery_opt"] is circuits["bennet"]["battery_max"] is None


def test_a_lossless_converter_does_not_win_in_silence(cli):
    assert "SECE gives the most net power, if its converter" in cli("advise", *TYPED.split()).out


@pytest.mark.parametrize(("v_oc", "breaks"), [(4700, False), (5000, True)])
def test_air_breaks_down_at_the_published_charge_density(cli, v_oc, breaks):
    """An open TENG with a gap of 1 mm stands 43 µC/m², or 4.86 kV. SECE leaves it open."""
    teng = f"--voc {v_oc} --c-min 20p --c-max 400p --frequency 2"
    warnings = " ".join(advised(cli, "--battery 5 --stroke 1mm", teng)["warnings"])
    assert ("SECE would cause air breakdown in the gap at this battery" in warnings) == breaks
    assert "FWR would cause air breakdown in the gap at this battery" not in warnings
    assert "give --stroke" in " ".join(advised(cli, "--battery 5", teng)["warnings"])


@pytest.mark.parametrize("inductor", ["", INDUCTOR])
def test_the_boards_are_sized_with_or_without_an_inductor(cli, inductor):
    answer = advised(cli, f"{inductor} --battery 26 --diode 1N4148 --leak-resistance 2.5G")
    parallel, series = (
        {name: part["value"] for name, part in board.items() if name != "circuit"}
        for board in answer["boards"]
    )
    assert 26.5 < parallel["switch_voltage"] < 60 < 2 * 188.77 < series["switch_voltage"]
    assert parallel["shunt"] == 220e3 and 50 < series["shunt"] < 150  # the paper's are alike
    assert ("not for yours" in " ".join(answer["warnings"])) == (not inductor)


def test_fit_names_the_part_and_passes_over_a_short_sweep(cli, run):
    answer = cli("fit", run, "--json").json
    assert [(c["circuit"], c["agrees"]) for c in answer["circuits"]] == [
        ("fwr", True),
        ("s-sshi", False),
    ]
    (culprit,) = (suspect for suspect in answer["circuits"][1]["suspects"] if suspect["suffices"])
    assert culprit["fitted"]["value"] == pytest.approx(1.5e9, rel=0.02)
    assert "P-SSHI has too few" in answer["warnings"][0]
    text = cli("fit", run, "--circuit", "s-sshi").out
    assert "(simulated): the bench file's parts DO NOT account" in text
    assert cli("fit", run, "--circuit", "p-sshi").status == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("advise --voc 100", "--c-min"),
        (f"advise {TYPED} --c-min 1n", "C_min is above C_max"),
        (f"advise {TYPED} --inductance 85m", "--resistance"),
        (f"advise {TYPED} --inductance 85m --resistance 1M", "overdamped"),
        (f"advise {TYPED} --plot advice.doc", ".png"),
        (f"advise {TYPED} --efficiency 80", "as 0.8 or 80%"),
        ("fit absent.h5", "no run"),
    ],
)
def test_wrong_input_is_named(cli, line, cause):
    outcome = cli(*line.split(), "--json")
    assert outcome.status == 2
    assert cause in outcome.json["error"]


def test_fit_needs_a_sweep(cli, tmp_path):
    outcome = cli("fit", write_run(tmp_path / "run.h5", results=measurements()))
    assert (outcome.status, "energy sweep" in outcome.err) == (2, True)
