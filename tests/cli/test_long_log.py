"""A log that is taken part by part gives what it does whole."""

import numpy as np
import pytest

from helpers.studies import long_log
from tenglab import open_run
from tenglab.files import long_log as reader

SAMPLES, RATE = 300_000, 1000.0
CYCLES, RETENTION = 600, 0.81 / 0.99  # at 2 Hz; the means of the last tenth and of the first


@pytest.fixture
def in_parts(monkeypatch):
    """Makes the parts short, and lists the length of each that is then read."""
    read, lengths = reader.parts_of, []

    def counted(*arguments):
        for part in read(*arguments):
            lengths.append(part.samples)
            yield part

    def shorten():
        parts = ((40_000, 4000), (100_000, 40_000))
        monkeypatch.setattr("tenglab.cli.analyze.endurance.PARTS", parts)
        monkeypatch.setattr(reader, "parts_of", counted)
        return lengths

    return shorten


def log(folder, **options):
    options = {"rate": RATE, "frequency": 2.0, "segment": 7000, **options}
    return long_log(folder / "log.tdms", SAMPLES, **options)


@pytest.mark.parametrize(
    ("made", "options"),
    [
        ({}, []),
        ({"segment": SAMPLES}, []),
        ({"timed": True}, []),
        ({"stamped": True}, []),
        ({}, ["--rate", "1k", "--gain", "0.1+-1%"]),
        ({}, ["--frequency", "2"]),
    ],
)
def test_each_cycle_counts_once(made, options, cli, tmp_path, in_parts):
    command = ["analyze", "endurance", log(tmp_path, **made), "--json", *options]
    whole, lengths = cli(*command).json, in_parts()
    found = cli(*command).json
    assert len(lengths) > 7
    assert max(lengths) <= 40_000
    assert found["cycle_count"] == pytest.approx(CYCLES, abs=1)
    starts = np.array([row["start"] for row in found["cycles"]])
    # Parts are cut at different phases, but a lost or doubled cycle would shift the rest by 0.5 s.
    assert starts - starts[0] == pytest.approx(0.5 * np.arange(len(starts)), abs=0.25)
    assert found["results"]["retention"]["value"] == pytest.approx(RETENTION, abs=1e-3)
    for name, value in whole["results"].items():
        assert found["results"][name]["value"] == pytest.approx(value["value"], rel=1e-3), name
    assert found["results"]["final"]["u"] == pytest.approx(whole["results"]["final"]["u"], rel=0.1)


def test_a_stretch_and_a_reference_count_along_the_whole_log(cli, tmp_path, in_parts):
    in_parts()
    options = ["--start", "100", "--stop", "250", "--reference", "50:60", "--json"]
    found = cli("analyze", "endurance", log(tmp_path), *options).json
    assert found["cycle_count"] == pytest.approx(300, abs=1)
    assert found["results"]["reference"]["value"] == pytest.approx(
        75 * (1 - 0.2 * 127.5 / 300), 3e-3
    )


def test_an_output_that_dies_is_not_passed_over(cli, tmp_path, in_parts):
    in_parts()
    found = cli(
        "analyze", "endurance", log(tmp_path, height=lambda share: share < 0.6), "--json"
    ).json
    assert found["cycle_count"] == pytest.approx(360, abs=1)
    assert "no cycles from 180 s to 300 s" in found["warnings"][0]


def test_a_warning_of_every_part_comes_once(cli, tmp_path, in_parts):
    in_parts()
    faint = log(tmp_path, height=lambda share: 0.05, frequency=1.7)
    (warning,) = cli("analyze", "endurance", faint, "--json").json["warnings"][:1]
    assert warning.startswith("in 9 of the log's 9 parts, first after 0 s: mains hum")


@pytest.mark.parametrize(("frequency", "longest"), [(0.2, 100_000), (0.04, 100_000)])
def test_long_cycles_get_longer_parts_or_none(frequency, longest, cli, tmp_path, in_parts):
    lengths = in_parts()
    found = cli("analyze", "endurance", log(tmp_path, frequency=frequency), "--json").json
    assert found["cycle_count"] == pytest.approx(300 * frequency, abs=1)
    assert 40_000 < max(lengths) <= longest


def test_a_stored_run_keeps_the_whole_trace_and_both_ends(cli, tmp_path, in_parts):
    in_parts()
    assert cli("analyze", "endurance", log(tmp_path), "--out", tmp_path / "a.h5").status == 0
    run = open_run(tmp_path / "a.h5")
    assert len(run.raw("endurance").traces["signal"]) == SAMPLES
    ends = [run.records[0].curves[name].y.max() for name in ("first_cycles", "last_cycles")]
    assert ends == pytest.approx([50, 40], abs=0.6)
