"""A forced run costs the earlier one nothing until it is complete."""

import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tenglab.errors import InputError, StorageError
from tenglab.record import Header, Record
from tenglab.store import RunWriter, atomic, open_run, save_run


@pytest.fixture
def old(tmp_path):
    save_run(tmp_path / "run.h5", Header(), [Record("old", "step")])
    return tmp_path / "run.h5"


def forced(path, key):
    writer = RunWriter.create(path, Header(), force=True)
    writer.commit(Record(key, "step"))
    return writer


def contents(folder):
    return {f.name: [r.key for r in open_run(f).records] for f in folder.glob("*.h5")}


@settings(max_examples=8)
@given(st.lists(st.sampled_from(["failed", "interrupted", "killed"]), min_size=1, max_size=3))
def test_no_number_of_failures_costs_a_run(tmp_path_factory, endings):
    old = tmp_path_factory.mktemp("runs") / "run [1].h5"
    save_run(old, Header(), [Record("old", "step")])
    before = old.read_bytes()
    for number, ending in enumerate(endings):
        writer = forced(old, str(number))
        writer.close() if ending == "killed" else writer.finish(ending)
    assert old.read_bytes() == before
    assert sorted(contents(old.parent).values()) == [[k] for k in [*"012"[: len(endings)], "old"]]
    latest = RunWriter.reopen(old)
    latest.finish("complete")
    assert (latest.path, contents(old.parent)[old.name]) == (old, [str(len(endings) - 1)])
    assert len(contents(old.parent)) == len(endings)


def test_a_killed_process_leaves_both_and_resume_ends_the_job(old, cli):
    script = (
        "import sys; from tenglab.record import *; from tenglab.store import RunWriter\n"
        "writer = RunWriter.create(sys.argv[1], Header(), force=True)\n"
        "writer.commit(Record('new', 'step')); print(flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, old], **pipes) as process:
        assert process.stdout.readline()
        process.kill()
    assert contents(old.parent) == {"run.h5": ["old"], "run.new.h5": ["new"]}
    assert "run.new.h5" in cli("show", old).err
    RunWriter.reopen(old.with_name("run.new.h5")).finish("complete")
    assert list(old.parent.iterdir()) == [old]
    assert contents(old.parent) == {"run.h5": ["new"]}


def test_a_stale_attempt_does_not_replace_a_later_run(old):
    forced(old, "first").finish("failed")
    forced(old, "second").finish("complete")
    RunWriter.reopen(old.with_name("run.new.h5")).finish("complete")
    assert contents(old.parent) == {"run.h5": ["second"], "run.new.h5": ["first"]}


def test_renaming_the_new_run_keeps_both(old):
    forced(old, "new").finish("failed")
    RunWriter.reopen(old.with_name("run.new.h5").rename(old.with_name("b.h5"))).finish("complete")
    assert contents(old.parent) == {"run.h5": ["old"], "b.h5": ["new"]}


def test_a_run_that_only_has_such_a_name_replaces_nothing(old):
    forced(old.with_name("run.new.h5"), "mine").finish("failed")
    forced(old, "new").finish("complete")
    RunWriter.reopen(old.with_name("run.new.h5")).finish("complete")
    assert contents(old.parent) == {"run.h5": ["new"], "run.new.h5": ["mine"]}


def test_an_old_run_that_windows_holds_open_is_replaced_later(old, monkeypatch, cli):
    real = Path.replace

    def refusing(draft, target):
        if target.name == old.name:
            raise PermissionError(13, "Access is denied")
        return real(draft, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refusing)
        patch.setattr(atomic, "PATIENCE_SECONDS", 0)
        with pytest.raises(StorageError, match=r"tenglab resume .*run\.new\.h5"):
            forced(old, "new").finish("complete")
    assert contents(old.parent) == {"run.h5": ["old"], "run.new.h5": ["new"]}
    assert cli("resume", old.with_name("run.new.h5")).status == 0
    assert contents(old.parent) == {"run.h5": ["new"]}


@pytest.mark.parametrize("name", ["p.xlsx", "p.CSV", "p.png", "p.html", "p.toml", "p.xlsx."])
def test_hdf5_is_not_written_under_another_formats_name(tmp_path, name):
    with pytest.raises(InputError, match=r"\.h5"):
        RunWriter.create(tmp_path / name, Header())
    with pytest.raises(InputError, match=r"\.h5"):
        save_run(tmp_path / name, Header(), [])
    assert list(tmp_path.iterdir()) == []
