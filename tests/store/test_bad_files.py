"""A damaged, foreign or newer file gets a message, and never gives a wrong number."""

import random

import h5py
import pytest

from helpers import made_runs
from tenglab.errors import InputError
from tenglab.store import RunWriter, open_run


@pytest.fixture
def path(tmp_path):
    return made_runs.stored(tmp_path / "run.h5", [made_runs.capacitance()]).path


def set_attribute(path, name, value):
    with h5py.File(path, "r+") as file:
        file.attrs[name] = value


def content(path):
    run = open_run(path)
    (record,) = run.records
    arrays = [*record.curves.values(), *run.raw(record.key).traces.values()]
    listed = [[getattr(v, "tolist", lambda v=v: v)() for v in vars(a).values()] for a in arrays]
    return run.header, run.status, record.results, record.raw, record.labels, listed


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "there is no run at"),
        (lambda path: path.write_bytes(b""), "is empty"),
        (lambda path: path.write_text("t,v\n0,1\n"), "is not a tenglab run"),
        (lambda path: h5py.File(path, "w").close(), "is not a tenglab run"),
        (lambda path: set_attribute(path, "format", [1, 2]), "is not a tenglab run"),
        (lambda path: set_attribute(path, "format_version", 3), "format 3, which is newer"),
        (lambda path: set_attribute(path, "started", "soon"), "is damaged"),
        (lambda path: set_attribute(path, "status", "fine"), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-100]), "it is cut short"),
    ],
)
def test_each_command_names_what_is_wrong(path, cli, spoil, message):
    spoil(path)
    for command in (["show"], ["report"], ["export", "--out", path.with_suffix(".csv")]):
        outcome = cli(*command, path, "--json")
        assert outcome.status == 2
        assert message in outcome.json["error"]
    with pytest.raises(InputError, match=message):
        RunWriter.reopen(path)


def test_a_flipped_bit_is_caught_or_harmless(path):
    whole, expected, caught = path.read_bytes(), content(path), 0
    for place in random.Random(0).sample(range(len(whole)), 40):
        spoilt = bytearray(whole)
        spoilt[place] ^= 1 << place % 8
        path.write_bytes(spoilt)
        try:
            assert content(path) == expected
        except InputError:
            caught += 1
    assert caught > 20


def test_damaged_traces_leave_the_results_readable(path):
    codes = made_runs.capacitance().raw.traces["source"].codes.tobytes()
    path.write_bytes(path.read_bytes().replace(codes, codes[::-1]))
    run = open_run(path)
    assert run.records[0].results["c_min"].value == 97.28e-12
    with pytest.raises(InputError, match="checksum"):
        run.raw("capacitance")


def test_a_damaged_part_is_named_and_can_be_measured_again(tmp_path):
    writer = RunWriter.create(tmp_path / "run.h5", made_runs.header())
    writer.commit(made_runs.capacitance())
    writer.commit(made_runs.voc())
    writer.close()
    part = next(tmp_path.rglob("00001.h5"))
    part.write_bytes(bytes(100))
    with pytest.raises(InputError, match=r"00001\.h5 is damaged.*delete that one file"):
        open_run(writer.path)
    part.unlink()
    writer = RunWriter.reopen(writer.path)
    writer.commit(made_runs.capacitance())
    writer.finish("complete")
    assert [record.key for record in open_run(writer.path).records] == ["voc", "capacitance"]


def test_a_run_that_a_user_annotated_with_h5py_still_opens(path):
    set_attribute(path, "comment", "the good sample")
    set_attribute(path, "nothing", h5py.Empty("f"))
    assert open_run(path).status == "complete"
