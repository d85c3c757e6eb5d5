"""What is stored comes back, through tenglab and through plain h5py."""

import json
from dataclasses import replace

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from helpers import made_runs
from tenglab.errors import InputError
from tenglab.measurements import Capacitance, EnergyPoint, Inductor
from tenglab.quantity import Quantity
from tenglab.record import Header, Raw, Record
from tenglab.store import RunWriter, open_run, save_run
from tenglab.trace import Axis, Curve, Trace

text = st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=12)
names = st.one_of(st.sampled_from([".", "..", "a/b", "%2F", "x%stamps", "x"]), text.filter(bool))
numbers = st.floats(allow_nan=False)
labels = st.dictionaries(text, st.one_of(text, numbers, st.integers(), st.booleans()), max_size=3)
quantities = st.builds(Quantity, numbers, text, st.dictionaries(text, st.floats(-1e9, 1e9)))
axes = st.builds(Axis, text, text, st.booleans())


@st.composite
def curves(draw):
    column = arrays.arrays(float, draw(st.integers(0, 5)))
    style = draw(st.sampled_from(["line", "points", "model"]))
    x, y, u = draw(column), draw(column), draw(st.none() | column)
    return Curve(draw(text), x, y, draw(axes), draw(axes), style, u)


@st.composite
def traces(draw):
    dtype = draw(st.sampled_from(["u1", "i1", "<i2", ">u2", "f4", "f8"]))
    codes = draw(arrays.arrays(dtype, st.integers(0, 9)))[:: draw(st.sampled_from([1, 2]))]
    scales = [draw(numbers) for _ in range(4)]
    rails = draw(st.none() | st.tuples(numbers, numbers))
    stamps = draw(st.none() | arrays.arrays(float, len(codes)))
    return Trace(draw(text), draw(text), codes, *scales, rails, stamps)


records = st.builds(
    Record,
    key=names,
    kind=text,
    results=st.dictionaries(text, quantities, max_size=3),
    labels=labels,
    curves=st.dictionaries(names, curves(), max_size=2),
    warnings=st.lists(text, max_size=2).map(tuple),
    raw=st.builds(Raw, st.dictionaries(names, traces(), max_size=2), labels),
    condition=text,
    bench_seconds=numbers,
    retries=st.lists(text, max_size=2).map(tuple),
)


def assert_same(found, expected):
    assert list(found) == list(expected)
    for name in expected:
        np.testing.assert_equal(vars(found[name]), vars(expected[name]))


@settings(max_examples=10)
@given(st.lists(records, max_size=2, unique_by=lambda record: record.key), text, labels)
def test_any_record_comes_back_before_and_after_the_merge(tmp_path, written, bench_text, sample):
    header = Header(False, bench_text, made_runs.header().instruments, sample, {"a": [1, None]})
    writer = RunWriter.create(tmp_path / "run.h5", header, force=True)
    for record in written:
        writer.commit(record)
    unmerged = open_run(writer.path)
    writer.finish("complete")
    for run in (unmerged, open_run(writer.path)):
        assert run.header == header
        for found, record in zip(run.records, written, strict=True):
            bare = replace(record, curves={}, raw=Raw(settings=record.raw.settings))
            assert replace(found, curves={}) == bare
            assert_same(found.curves, record.curves)
            assert_same(run.raw(record.key).traces, record.raw.traces)


def test_plain_h5py_reads_codes_scales_results_and_the_bench(tmp_path):
    record = made_runs.capacitance()
    save_run(tmp_path / "run.h5", made_runs.header(), [record])
    with h5py.File(tmp_path / "run.h5") as file:
        assert (file.attrs["format_version"], file.attrs["status"]) == (2, b"complete")
        assert "100k±0.1%" in file["header"].attrs["bench_file"].decode()
        group = file["records/capacitance"]
        assert group["results"][0].tolist() == (
            b"c_min",
            97.28e-12,
            pytest.approx(5e-13, abs=1e-19),
            b"F",
        )
        assert json.loads(group.attrs["settings"]) == {"probe frequency": 1e4}
        codes = group["traces/source"]
        assert (codes.dtype, codes.fletcher32) == (np.uint8, True)
        volts = codes[:] * codes.attrs["scale"] + codes.attrs["offset"]
    np.testing.assert_allclose(volts, record.raw.traces["source"].values)


def test_correlations_survive(tmp_path):
    found = made_runs.stored(tmp_path / "run.h5", [made_runs.capacitance()]).latest(Capacitance)
    assert found.simulated
    assert (found.c_max - found.c_min).u == pytest.approx(np.hypot(1e-12 - 4e-13, 3e-13), abs=0)


def test_numpy_labels_and_a_long_bench_file_are_stored(tmp_path):
    record = Record("a", "a", labels={"n": np.int64(3), "ok": np.True_, "x": np.float32(0.5)})
    save_run(tmp_path / "run.h5", Header(bench_text="# µ\n" * 50_000), [record])
    run = open_run(tmp_path / "run.h5")
    assert run.records[0].labels == {"n": 3, "ok": True, "x": 0.5}
    assert len(run.header.bench_text) == 200_000


def test_conditions_keep_what_holds_for_all_of_them(tmp_path):
    points = [
        replace(made_runs.point_record("fwr", 10, energy), key=name, condition=name)
        for name, energy in (("5 Hz", 1e-7), ("10 Hz", 2e-7))
    ]
    run = made_runs.stored(tmp_path / "run.h5", [made_runs.inductor(), *points])
    assert run.conditions == ["5 Hz", "10 Hz"]
    assert [point.measured.value for point in run.under("5 Hz").all(EnergyPoint)] == [1e-7]
    assert run.under("5 Hz").latest(Inductor).f_1.value == 36131
    assert run.latest(EnergyPoint).measured.value == 2e-7
    assert run.latest(Capacitance) is None
    with pytest.raises(InputError, match="it has 5 Hz; 10 Hz"):
        run.under("7 Hz")


def test_the_log_warnings_and_error_are_kept_across_a_resume(tmp_path):
    writer = RunWriter.create(tmp_path / "run.h5", Header())
    writer.warn("the charge drifted")
    for key in "ab":
        writer.commit(Record(key, "x", warnings=("hum",), bench_seconds=ord(key)))
    writer.finish("failed", "the scope fell silent")
    run = open_run(writer.path)
    assert (run.status, run.error, run.bench_seconds) == ("failed", "the scope fell silent", 98)
    writer = RunWriter.reopen(writer.path)
    writer.note("resumed")
    assert open_run(writer.path).status == "interrupted"
    writer.finish("complete")
    run = open_run(writer.path)
    assert (run.status, run.error) == ("complete", "")
    assert run.warnings == ["the charge drifted", "a and 1 more: hum"]
    assert [line.text for line in run.log][1:] == ["failed: the scope fell silent", "resumed"]
    assert [file.name for file in tmp_path.iterdir()] == ["run.h5"]
