"""No committed record is lost: to a kill, a power cut, a full disk or a second writer."""

import os
import random
import shutil
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from tenglab.errors import InputError, StorageError
from tenglab.record import Header, Raw, Record
from tenglab.store import RunWriter, atomic, open_run, reader, save_run
from tenglab.trace import Trace

FILE_CALLS = {"open", "write", "fsync", "replace", "mkdir", "unlink", "rmdir"}
CHILD = """
import sys, numpy as np
from tenglab.record import *
from tenglab.store import RunWriter
from tenglab.trace import Trace
writer = RunWriter.create(sys.argv[1], Header())
def commit(n, size=4000):
    trace = Trace("a", "V", np.full(size, n, np.int16), 1.0)
    writer.commit(Record(str(n), "step", raw=Raw({"a": trace})))
    print(n, flush=True)
"""


def step(number):
    trace = Trace("a", "V", np.full(4000, number, np.int16), 1.0)
    return Record(str(number), "step", raw=Raw({"a": trace}))


def stored_steps(path):
    run = open_run(path)
    for record in run.records:
        assert set(run.raw(record.key).traces["a"].codes) == {int(record.key)}
    return [int(record.key) for record in run.records]


def begun(path, count):
    writer = RunWriter.create(path, Header())
    for number in range(count):
        writer.commit(step(number))
    return writer


def assert_resumes_to(path, total):
    if open_run(path).status != "complete":
        writer = RunWriter.reopen(path)
        for number in range(len(open_run(path).records), total):
            writer.commit(step(number))
        writer.finish("complete")
        assert [file.name for file in path.parent.iterdir()] == [path.name]
    assert stored_steps(path) == list(range(total))


def child(script, path):
    command = [sys.executable, "-c", CHILD + script, str(path)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


@pytest.mark.skipif(os.name == "nt", reason="cannot copy a file that HDF5 has locked")
def test_every_state_that_the_folder_passes_through_resumes(tmp_path):
    """A kill leaves the folder as it was at that moment, so copy it after every change."""
    live, states, reported, last = tmp_path / "live", [], 0, None
    live.mkdir()

    def watch(frame, event, function):
        nonlocal last
        if event == "c_return" and function.__name__ in FILE_CALLS:
            files = [file for file in live.rglob("*") if file.suffix != ".lock"]
            now = {file: (file.stat().st_size, file.stat().st_mtime_ns) for file in files}
            if now != last and (live / "run.h5").exists():
                last, copy = now, tmp_path / str(len(states))
                shutil.copytree(live, copy, ignore=shutil.ignore_patterns("*.lock"))
                states.append((copy / "run.h5", reported))

    sys.setprofile(watch)
    try:
        writer = begun(live / "run.h5", 1)
        reported = 1
        writer.finish("interrupted")
        writer = RunWriter.reopen(writer.path)
        writer.commit(step(1))
        reported = 2
        writer.finish("complete")
    finally:
        sys.setprofile(None)
    assert sum(any(path.parent.glob("run.h5.*.tmp")) for path, _ in states) >= 4, "inside merges"
    for path, done in states:
        assert len(stored_steps(path)) >= done
        assert_resumes_to(path, 2)


@pytest.mark.parametrize("reported", [3, 12], ids=["while committing", "while merging"])
def test_a_killed_writer_loses_nothing_and_blocks_nobody(tmp_path, reported):
    script = "[commit(n) for n in range(12)]; writer.finish('complete')"
    with child(script, tmp_path / "run.h5") as process:
        for _ in range(reported):
            assert process.stdout.readline()
        time.sleep(random.Random(reported).uniform(0, 0.004))
        process.kill()
        reported += len(process.stdout.readlines())
    assert len(stored_steps(tmp_path / "run.h5")) >= reported
    assert_resumes_to(tmp_path / "run.h5", 12)


def test_data_reaches_the_disk_before_its_name_and_parts_outlive_the_merge(tmp_path, monkeypatch):
    """The order of writes that makes a power cut harmless."""
    writer, events = begun(tmp_path / "run.h5", 0), []

    def spy(owner, name, event):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: (events.append(event), real(*a, **k))[1])

    spy(os, "fsync", "sync")
    spy(Path, "replace", "rename")
    spy(shutil, "rmtree", "delete parts")
    writer.commit(step(0))
    writer.finish("complete")
    durable = ["sync", "rename"] + ["sync"] * (os.name != "nt")
    assert events == [*durable, *durable, "delete parts"]


@pytest.mark.skipif(os.name == "nt", reason="needs a limit on file size")
def test_a_disk_that_takes_no_more_loses_nothing(tmp_path):
    script = """
import resource
from tenglab.errors import StorageError
resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))
[commit(n) for n in range(5)]
for action in (lambda: commit(5, size=100_000), lambda: commit(5), lambda: writer.finish("failed")):
    try:
        action()
    except StorageError as error:
        print(error)
"""
    with child(script, tmp_path / "run.h5") as process:
        *_, refused, retried, unmerged = process.stdout.read().splitlines()
    assert process.returncode == 0
    assert ("free space" in refused, retried, "tenglab resume" in unmerged) == (True, "5", True)
    assert open_run(tmp_path / "run.h5").status == "interrupted"
    assert not list(tmp_path.rglob("*.tmp"))
    assert stored_steps(tmp_path / "run.h5") == list(range(6))
    assert_resumes_to(tmp_path / "run.h5", 7)


def test_a_file_that_windows_holds_open_is_waited_for_then_left_whole(tmp_path, monkeypatch):
    writer, real, refusals = begun(tmp_path / "run.h5", 1), Path.replace, [2]

    def replace(draft, target):
        refusals[0] -= 1
        if refusals[0] >= 0:
            raise PermissionError(13, "Access is denied")
        return real(draft, target)

    monkeypatch.setattr(Path, "replace", replace)
    writer.commit(step(1))
    refusals[0] = 1
    monkeypatch.setattr(atomic, "PATIENCE_SECONDS", 0)
    with pytest.raises(StorageError, match="close any program that has it open"):
        writer.finish("complete")
    assert stored_steps(writer.path) == [0, 1]
    assert_resumes_to(writer.path, 2)


@pytest.mark.skipif(os.name != "nt", reason="only Windows refuses to replace an open file")
def test_a_viewer_that_has_the_run_open_costs_no_point(tmp_path, monkeypatch):
    monkeypatch.setattr(atomic, "PATIENCE_SECONDS", 0.2)
    writer = begun(tmp_path / "run.h5", 1)
    with writer.path.open("rb"):
        writer.commit(step(1))
        with pytest.raises(StorageError, match="close any program that has it open"):
            writer.finish("complete")
    assert stored_steps(writer.path) == [0, 1]
    assert_resumes_to(writer.path, 2)


def test_a_second_writer_is_refused_even_with_force(tmp_path):
    writer = begun(tmp_path / "run.h5", 1)
    for attempt in (
        lambda: RunWriter.reopen(writer.path),
        lambda: RunWriter.create(writer.path, Header(), force=True),
        lambda: save_run(writer.path, Header(), [], force=True),
    ):
        with pytest.raises(InputError, match="being written by another"):
            attempt()
    writer.close()
    assert stored_steps(writer.path) == [0]
    with pytest.raises(StorageError, match="is closed"):
        writer.commit(step(1))


def test_a_run_is_replaced_only_by_force_and_takes_its_parts_along(tmp_path):
    begun(tmp_path / "run.h5", 2).close()
    with pytest.raises(InputError, match="--force"):
        RunWriter.create(tmp_path / "run.h5", Header())
    RunWriter.create(tmp_path / "run.h5", Header(), force=True).close()
    assert stored_steps(tmp_path / "run.h5") == [0, 1]
    RunWriter.reopen(tmp_path / "run.new.h5").finish("complete")
    assert stored_steps(tmp_path / "run.h5") == []
    assert [file.name for file in tmp_path.iterdir()] == ["run.h5"]


def test_a_renamed_run_keeps_its_parts_from_the_next_run_of_that_name(tmp_path):
    begun(tmp_path / "run [1].h5", 2).close()
    old = (tmp_path / "run [1].h5").rename(tmp_path / "old.h5")
    begun(tmp_path / "run [1].h5", 1).finish("complete")
    assert stored_steps(tmp_path / "run [1].h5") == [0]
    RunWriter.reopen(old).finish("complete")
    assert stored_steps(old) == [0, 1]


def test_a_killed_run_copied_without_its_parts_says_so(tmp_path):
    begun(tmp_path / "bench" / "run.h5", 2).close()
    run = open_run(shutil.copy(tmp_path / "bench" / "run.h5", tmp_path))
    assert run.status == "interrupted"
    assert ".parts folder" in run.warnings[0]


def test_a_key_is_stored_once_and_a_complete_run_stays_as_it_is(tmp_path):
    begun(tmp_path / "run.h5", 1).close()
    writer = RunWriter.reopen(tmp_path / "run.h5")
    with pytest.raises(InputError, match="already in the run"):
        writer.commit(step(0))
    writer.finish("complete")
    before = writer.path.read_bytes()
    with pytest.raises(InputError, match="nothing to resume"):
        RunWriter.reopen(writer.path)
    assert writer.path.read_bytes() == before


def test_a_torn_log_line_spoils_no_other(tmp_path):
    writer = begun(tmp_path / "run.h5", 0)
    writer.note("first")
    with next(tmp_path.rglob("log.jsonl")).open("ab") as log:
        log.write(b'\n["2026-01-01T00:00:00+00:00", "no\0\0')
    writer.note("second")
    writer.finish("complete")
    assert [line.text for line in open_run(writer.path).log] == ["first", "second"]


def test_a_reader_that_a_merge_overtakes_reads_again(tmp_path, monkeypatch):
    writer, find = begun(tmp_path / "run.h5", 3), reader.Parts.find

    def merge_first(path, state):
        monkeypatch.undo()
        writer.finish("complete")
        return find(path, state)

    monkeypatch.setattr(reader.Parts, "find", merge_first)
    run = open_run(writer.path)
    assert (run.status, len(run.records)) == ("complete", 3)


def test_traces_are_never_taken_from_a_run_that_replaced_the_opened_one(tmp_path):
    save_run(tmp_path / "run.h5", Header(), [step(0)])
    run = open_run(tmp_path / "run.h5")
    save_run(run.path, Header(), [step(0)], force=True)
    with pytest.raises(InputError, match="has been replaced"):
        run.raw("0")


def test_neither_the_writer_nor_the_reader_keeps_traces_in_memory(tmp_path):
    writer = begun(tmp_path / "run.h5", 1)
    tracemalloc.start()
    try:
        for key in "abcd":
            trace = Trace("a", "V", np.zeros(1_000_000, np.int8), 1.0)
            writer.commit(Record(key, "step", raw=Raw({"a": trace})))
        del trace
        tracemalloc.reset_peak()
        writer.finish("complete")
        open_run(writer.path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < (1_500_000 if os.name == "nt" else 500_000)  # Windows copies files by the MB


def test_a_failure_to_write_the_merge_is_not_blamed_on_a_part(tmp_path, monkeypatch):
    def fail(*arguments):
        raise RuntimeError("unable to copy object")

    writer = begun(tmp_path / "run.h5", 1)
    monkeypatch.setattr("h5py.h5o.copy", fail)
    with pytest.raises(StorageError, match="the points so far are safe"):
        writer.finish("complete")
    assert stored_steps(writer.path) == [0]


def test_what_is_no_file_is_never_replaced(tmp_path):
    with pytest.raises(InputError, match="a folder or a device"):
        RunWriter.create(tmp_path, Header(), force=True)
