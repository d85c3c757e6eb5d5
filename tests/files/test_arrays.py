"""MATLAB, NumPy and Keysight's HDF5."""

import io
import pickle
import struct
import zlib

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

from helpers.lookalikes import DT, FIRST, SECOND, TIMES
from tenglab import InputError, read


def mat(version="5", **variables):
    savemat(file := io.BytesIO(), variables, format=version, do_compression=True)
    return file.getvalue()


def mat_4(**variables):
    return mat("4", **variables)


def mat_73(**variables):
    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as workspace:
        for name, value in variables.items():
            workspace[name] = np.atleast_2d(np.asarray(value, float)).T
            workspace[name].attrs["MATLAB_class"] = np.bytes_("double")
    return b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:]


def npz(**variables):
    np.savez_compressed(file := io.BytesIO(), **variables)
    return file.getvalue()


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def keysight(segments, **attributes):
    with h5py.File(file := io.BytesIO(), "w") as capture:
        group = capture.create_group("Waveforms/Channel 2")
        group.attrs.update(XInc=DT, XOrg=-0.02, YInc=1e-3, YOrg=0.5, YReference=1)
        group.attrs.update(
            {"XUnits": np.bytes_("Second"), "YUnits": np.bytes_("Volt")} | attributes
        )
        for name, options in segments.items():
            group.create_dataset(f"Channel 2{name}Data", **options)
    return file.getvalue()


SAVERS = [mat, mat_4, mat_73, npz]


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize(
    "variables",
    [
        {"v": FIRST, "t": TIMES},
        {"v": FIRST, "time_ms": TIMES * 1e3},
        {"v": FIRST, "Fs": 1 / DT},
        {"v": FIRST, "t": TIMES * 1e3, "fs": 1 / DT},
        {"A": FIRST, "Tinterval": DT, "Tstart": -0.02, "Length": 60},
        {"data": np.c_[TIMES, FIRST]},
        {"data": np.c_[FIRST, TIMES].T},
        {"t": TIMES, "v": FIRST, "f": np.arange(31) * 8.3, "P1": SECOND[:31]},
    ],
    ids=lambda variables: " ".join(variables),
)
def test_the_usual_workspaces(read, save, variables):
    trace = read(save(**variables)).channel()
    assert trace.dt == pytest.approx(DT)
    assert_allclose(trace.values, FIRST)


@settings(max_examples=12)
@given(order=st.permutations(["t1", "v1", "t2", "v2"]), save=st.sampled_from(SAVERS))
def test_time_goes_by_name_in_any_order(read, order, save):
    variables = {"t1": TIMES, "v1": FIRST, "t2": 2 * TIMES, "v2": SECOND}
    recording = read(save(**{name: variables[name] for name in order}))
    assert [recording.channel(name).dt for name in ("v1", "v2")] == pytest.approx([DT, 2 * DT])


def test_structs_keep_their_own_time(read):
    recording = read(mat(a={"t": TIMES, "I_nA": FIRST}, b={"t": 2 * TIMES, "I_nA": SECOND}))
    trace = recording.channel("b.I")
    assert (trace.unit, trace.dt) == ("A", pytest.approx(2 * DT))
    assert_allclose(trace.values, SECOND * 1e-9)


@pytest.mark.parametrize(
    "times", [TIMES * 1e3, (np.arange(60) * 2).astype("m8[ms]"), np.arange(0, 120, 2, "M8[ms]")]
)
def test_a_record_array(read, times):
    trace = read(npy(np.rec.fromarrays([times, FIRST], names="time_ms,I_nA"))).channel()
    assert trace.dt == pytest.approx(DT)
    assert_allclose(trace.values, FIRST * 1e-9)


def test_a_charging_curve_is_not_time(read):
    content = npz(cap=1 - np.exp(-np.arange(60) / 600), teng=FIRST)
    assert len(read(content, rate=100).traces) == 2


@pytest.mark.parametrize(
    ("variables", "doubt"),
    [
        ({"v": FIRST, "rate": 500}, "taken from 'rate'"),
        ({"t": TIMES, "i": FIRST, "v": SECOND, "unit": "nA"}, "stated once"),
        ({"t": TIMES, "adc": np.round(FIRST * 100), "scale": 0.01, "unit": "V"}, "'scale'"),
        ({"fs": 500, "taps": np.tile(FIRST, (100, 1))}, "the other way"),
    ],
)
def test_what_was_assumed_is_said(read, variables, doubt):
    assert any(doubt in warning for warning in read(npz(**variables)).warnings)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (npy(FIRST), "--rate"),
        (npy(FIRST)[:300], "fewer values"),
        (npz(f=np.arange(60) * 0.5, P=FIRST), "frequency"),
        (npz(t_a=TIMES, t_b=2 * TIMES, v=FIRST), "could belong"),
        (mat(t=739_000 + np.arange(60) / 86_400, v=FIRST), "--time-unit day"),
        (mat(v=FIRST * 1j), "real numbers"),
        (mat(t=TIMES, v=FIRST)[:-50], "cannot read"),
        (keysight({"": {"data": FIRST}}, XUnits=np.bytes_("Hertz")), "along Hz"),
    ],
    ids=range(8),
)
def test_refusals(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def test_a_pickle_is_never_loaded(read):
    trap = np.array([Trap()])
    for content in (npy(trap), npz(v=trap), pickle.dumps(Trap())):
        with pytest.raises(InputError, match="never loaded"):
            read(content)
    assert "never loaded" in read(npz(t=TIMES, v=FIRST, notes=trap)).warnings[0]


@pytest.mark.parametrize("stored", [FIRST.astype("f4"), np.round(FIRST * 1000 - 500).astype("i2")])
def test_keysight_in_volts_or_in_codes(read, stored):
    recording = read(keysight({"": {"data": stored}}))
    trace = recording.channel("Channel 2")
    assert (trace.unit, trace.dt, trace.t0, recording.warnings) == ("V", DT, -0.02, ())
    assert_allclose(trace.values, FIRST, rtol=1e-6)


def test_keysight_segments(read):
    recording = read(keysight({" Seg10": {"data": SECOND}, " Seg1": {"data": FIRST}}))
    assert_allclose(recording.channel().values, FIRST)
    assert recording.warnings == ("only the first of 2 segments was read",)


def test_only_a_run_is_sent_to_show(read):
    for format, advice in [("tenglab run", "tenglab show"), ("other", "export the waveform")]:
        with h5py.File(file := io.BytesIO(), "w") as other:
            other.attrs["format"] = format
        with pytest.raises(InputError, match=advice):
            read(file.getvalue())


@pytest.mark.parametrize("save", [mat, npz])
def test_a_decompression_bomb(read, monkeypatch, save):
    monkeypatch.setattr("tenglab.files.source.ANY_EXPANSION_BYTES", 10**6)
    with pytest.raises(InputError, match="limit of 200 times"):
        read(save(v=np.zeros(500_000)))


def test_a_declared_size_is_refused_before_it_is_reserved(read):
    cells = struct.pack("<8I2H4s", 6, 8, 1, 0, 5, 8, 10**9, 10**9, 1, 1, b"v")
    workspace = b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<2I", 14, len(cells)) + cells
    hollow = keysight({"": {"shape": (10**13,), "dtype": "i2", "chunks": (10**4,)}})
    for content in (workspace, hollow):
        with pytest.raises(InputError, match="limit of 4000 MB"):
            read(content)
    with pytest.raises(InputError, match="limit of 1024"):
        read(npy(np.zeros((1100, 1100), "i1")))


@pytest.mark.parametrize("packed", [False, True])
def test_a_false_size_deep_in_a_workspace_is_refused_before_memory_is_taken(tmp_path, packed):
    cells = np.empty((1, 3), dtype=object)
    cells[0] = [np.arange(50.0)] * 3
    savemat(file := io.BytesIO(), {"run": {"cells": cells}})
    true, false = (struct.pack("<4I", 5, 8, *shape) for shape in [(1, 3), (4000, 50_000)])
    head, body = file.getvalue()[:128], file.getvalue()[128:]
    assert body.count(true) == 1
    body = body.replace(true, false)
    if packed:
        body = struct.pack("<2I", 15, len(zlib.compress(body))) + zlib.compress(body)
    (tmp_path / "a.mat").write_bytes(head + body)
    with pytest.raises(InputError, match="said to hold 200000000 elements"):
        read(tmp_path / "a.mat")
