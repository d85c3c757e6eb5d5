import json
import shutil
from dataclasses import replace

import pytest

from helpers.lookalikes import DT, EXPORTS, FIRST, SECOND, rows
from tenglab import Quantity
from tenglab.cli.reading import Reader


@pytest.fixture
def capture(tmp_path):
    path = tmp_path / "capture.csv"
    path.write_text(EXPORTS["rigol index"][0], encoding="utf-8")
    return path


def test_json(cli, capture):
    found = cli("inspect", capture, "--json").json
    assert (found["format"], found["samples"], found["dt"]) == ("Rigol text", 60, DT)
    ranges = [(c["name"], c["unit"], c["min"], c["max"]) for c in found["channels"]]
    assert ranges == [
        ("CH1", "V", FIRST.min(), FIRST.max()),
        ("CH2", "V", SECOND.min(), SECOND.max()),
    ]
    assert found["warnings"] == []


def test_text_with_every_override(cli, capture):
    options = ["--channel", "ch2", "--gain", "0.1±2%", "--unit", "nA", "--rate", "10kHz"]
    outcome = cli("inspect", capture, *options)
    assert outcome.out == "Rigol text: 60 samples, 100 µs apart\n  CH2  -6.99 nA to 9 nA\n"


def test_an_ambiguous_file_is_wrong_input(cli, capture):
    capture.write_text(rows("{a}"), encoding="utf-8")
    outcome = cli("inspect", capture, "--json")
    assert outcome.status == 2
    assert "--rate" in outcome.json["error"]


def test_the_gains_tolerance_goes_with_the_reader(capture):
    reader = replace(Reader(), gain=Quantity.measured(0.1, 0.002, "", "gain"))
    assert reader.read(capture).channel(1).values.max() == pytest.approx(10 * FIRST.max())
    assert (reader.gain_error.value, reader.gain_error.u) == (1, pytest.approx(0.02))
    assert Reader().gain_error.u == 0


def test_other_labs_files_meet_their_manifest(cli, shared, tmp_path):
    folder = shared / "captures" / "real"
    clipped = set()
    for entry in json.loads((folder / "manifest.json").read_text(encoding="utf-8")):
        name = entry["file"]
        disguised = shutil.copyfile(folder / name, tmp_path / "capture.txt")
        options = ["--time-unit", "s"] if name.endswith("xlsx") else []
        found = cli("inspect", disguised, "--json", *options).json
        assert found["samples"] == entry["samples"], name
        assert found["dt"] == pytest.approx(entry["dt"], rel=1e-6, abs=0), name
        for channel, expected in zip(found["channels"], entry["channels"], strict=True):
            assert channel["unit"] == expected["unit"], name
            assert channel["samples"] == entry["samples"] - expected.get("empty_cells", 0), name
            for end in ("min", "max"):
                assert channel[end] == pytest.approx(expected[end], rel=1e-6, abs=0), name
        if any("clipped" in warning for warning in found["warnings"]):
            clipped.add(name)
    assert "ni_csv/0205DAQ01.csv" in clipped
    assert "tdms/1305DAQ15.tdms" not in clipped
