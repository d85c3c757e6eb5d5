"""Workbooks, TDMS, scopes' own files, small tables, and the limits."""

import gzip
import io
import struct
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_allclose

import tenglab
from helpers.lookalikes import DT, FIRST, SECOND, TIMES
from tenglab import InputError
from tenglab.files import read_rows


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def tdms(*channels):
    with TdmsWriter(file := io.BytesIO()) as writer:
        writer.write_segment([ChannelObject(*channel) for channel in channels])
    return file.getvalue()


def isf(codes, extra=""):
    head = f':WFMPRE:BYT_NR 2;BN_FMT RI;BYT_OR MSB;WFID "Ch3, DC";NR_PT 60;PT_FMT Y;{extra}'
    head += 'XINCR 2E-3;XZERO -0.02;PT_OFF 0;YUNIT "A";YMULT 1E-3;YOFF 0;YZERO 0;'
    data = struct.pack(f">{len(codes)}h", *codes)
    return f"{head}:CURVE #3{len(data)}".encode() + data


def test_a_workbook_with_notes_first_and_two_tables(read):
    def sheet(values):
        samples = zip(TIMES, values, strict=True)
        return [["PTFE"], [], [None, "Time (s)", "U (mV)"], *([None, t, v] for t, v in samples)]

    content = workbook(notes=[["Gap", 2], ["Force", 10]], one=sheet(FIRST), Two=sheet(SECOND))
    recording = read(content)
    assert_allclose(recording.channel("u").values, FIRST / 1000)
    assert recording.warnings == ("read the sheet 'one'; --sheet chooses another: 'Two'",)
    for which in ("two", 4):
        assert_allclose(read(content, sheet=which).channel().values, SECOND / 1000)
    with pytest.raises(InputError, match="--sheet one of"):
        read(content, sheet="three")


@pytest.mark.parametrize("start", [datetime(2024, 3, 1, 23, 59, 50), timedelta(hours=30)])
def test_a_workbook_with_clock_times(read, start):
    rows = [[start + timedelta(seconds=i / 2), value] for i, value in enumerate(FIRST)]
    assert read(workbook(log=[["When", "U (V)"], *rows])).dt == pytest.approx(0.5)


def test_tdms_channels_keep_their_own_rates(read):
    content = tdms(
        ("run", "U", FIRST, {"wf_increment": DT, "unit_string": "Volts"}),
        ("run", "I", SECOND[::2], {"wf_increment": 2 * DT, "unit_string": "nA"}),
        ("again", "U", SECOND, {"wf_increment": DT, "unit_string": "V"}),
    )
    recording = read(gzip.compress(content), sheet="run")
    assert [(t.unit, t.dt) for t in recording.traces] == [("V", DT), ("A", 2 * DT)]
    assert_allclose(recording.channel("I").values, SECOND[::2] * 1e-9)
    assert "--sheet" in read(content).warnings[0]


def test_tdms_with_a_time_channel_or_none(read):
    assert read(tdms(("g", "Time (ms)", TIMES * 1e3), ("g", "U", FIRST))).dt == pytest.approx(DT)
    with pytest.raises(InputError, match="--rate"):
        read(tdms(("g", "U", FIRST, {"wf_increment": 1.0})))


def test_isf_keeps_its_source_and_unit(read):
    trace = read(isf(np.round(FIRST * 1000).astype(int))).channel()
    assert (trace.name, trace.unit, trace.dt) == ("CH3", "A", DT)
    assert_allclose(trace.values, FIRST, rtol=1e-6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"Time (s),U (V)\n", "no table"),
        (b"Time (s)\n0\n1\n2\n", "no channel"),
        (b"\x89PNG\r\n", "picture"),
        (b"\x89HDF\r\n", "cannot read this HDF5 file"),
        (b"\xd0\xcf\x11\xe0", "cannot read this workbook"),
        (bytes(range(256)) * 4, "no waveform file"),
        (bytes(5000), "no waveform file"),
        (b"PK\x03\x04 and no more", "cannot read this workbook"),
        (b"TDSm" + bytes(range(60)), "TDMS"),
        (b"AG10" + bytes(range(60)), "cannot read this scope file"),
        (gzip.compress(b"0,1\n" * 99, mtime=0)[:-12], "gzip data is damaged"),
        (b"U," * 2000 + b"\n" + (b"1.5," * 2000 + b"\n") * 3, "limit of 1024"),
        (b"1" * 200_000, "limit of 100000 characters"),
    ],
    ids=range(14),
)
def test_what_cannot_be_read_is_refused_by_name(read, content, cause):
    with pytest.raises(InputError, match=f"capture.dat: .*{cause}"):
        read(content)


def test_limits_on_size(read, monkeypatch):
    bomb = b"0,0\n" * 500_000
    with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("xl/sharedStrings.xml", bomb)
    monkeypatch.setattr("tenglab.files.source.ANY_EXPANSION_BYTES", 10**6)
    for content in (gzip.compress(bomb), archive.getvalue()):
        with pytest.raises(InputError, match="limit of 200 times"):
            read(content)
    monkeypatch.setattr("tenglab.files.source.MAX_BYTES", 10**6)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(bomb)


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match=path.name):
            tenglab.read(path)


@pytest.mark.parametrize("option", ["rate", "gain", "unit", "time_unit"])
def test_a_wrong_option_is_named(read, option):
    with pytest.raises(InputError, match=f"--{option.replace('_', '-')}"):
        read("0.0,1\n0.1,2\n", **{option: "furlong" if "unit" in option else 0})


@pytest.mark.parametrize(
    "content",
    [
        b'file, resistor ,gain\n\n"a b.csv",1 M,"0,5"\n',
        "sep=;\r\nfile;resistor;gain\r\n;;\r\na b.csv;1 M;0,5\r\n".encode("utf-16"),
        b"file\tresistor\tgain\na b.csv\t1 M\t0,5",
        workbook(sweep=[["file", "resistor", "gain"], [], ["a b.csv", "1 M", "0,5"]]),
    ],
    ids=["commas", "excel", "tabs", "xlsx"],
)
def test_read_rows(tmp_path, content):
    (tmp_path / "sweep").write_bytes(content)
    assert read_rows(tmp_path / "sweep") == [
        ["file", "resistor", "gain"],
        ["a b.csv", "1 M", "0,5"],
    ]
