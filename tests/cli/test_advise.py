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
    options = f"{TYPED} {INDUCTOR} --battery 50 --json --bench".split()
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
    assert "only FWR" in cli("advise", *TYPED.split()).err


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
