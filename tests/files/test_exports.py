"""Each maker's layout gives back the planted waveform."""

import gzip

import pytest
from numpy.testing import assert_allclose

from helpers.lookalikes import DT, EXPORTS, FIRST, SECOND, TIMES, rows, with_commas
from tenglab import InputError

SAVED_AS = {
    "utf-8": lambda text: text.encode(),
    "notepad": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.rstrip("\n").encode("utf-8-sig")),
}


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("name", EXPORTS)
def test_export(read, name, saved_as):
    text, units = EXPORTS[name]
    recording = read(SAVED_AS[saved_as](text))
    assert {trace.name: trace.unit for trace in recording.traces} == units
    for trace, planted in zip(recording.traces, (FIRST, SECOND), strict=False):
        assert_allclose(trace.values, planted, rtol=1e-9)
        assert trace.dt == pytest.approx(DT, rel=1e-9, abs=0)
        assert trace.stamps is None
    if all(units.values()) and name not in ("keysight", "ltspice"):
        assert recording.warnings == ()


@pytest.mark.parametrize("name", ["rigol index", "rigol memory", "yokogawa", "keysight"])
def test_the_trigger_keeps_its_place(read, name):
    assert read(EXPORTS[name][0]).traces[0].t0 == pytest.approx(TIMES[0])


@pytest.mark.parametrize(
    ("name", "format"),
    [("tektronix tds", "Tektronix"), ("siglent long", "Siglent"), ("labview", "LabVIEW")],
)
def test_the_maker_is_named(read, name, format):
    assert read(EXPORTS[name][0]).format == f"{format} text"


def test_converter_codes_do_not_pass_for_volts(read):
    head = "Memory Length,60,\nVertical Units,V,\nVertical Scale,2.0,\nSampling Period,2e-3,\n"
    text = head + "Waveform Data,\n" + rows("{mb:.0f},")
    with pytest.raises(InputError, match=r"codes.*--gain"):
        read(text)
    assert_allclose(read(text, unit="V", gain=1000).channel().values, SECOND)


def test_segments_are_not_joined(read):
    with pytest.raises(InputError, match=r"backwards at sample 61.*--rate"):
        read(EXPORTS["lecroy"][0] + rows("{t:.6g},{b}"))


def test_labview_headers_among_the_data(read):
    text = EXPORTS["labview"][0]
    recording = read(text + text[text.index("Channels") :])
    assert_allclose(recording.channel("current").values, [*SECOND, *SECOND])
    assert "joined" in recording.warnings[0]


def test_whole_numbers_where_the_comma_does_both_jobs(read):
    values = [5.25, 1.0, -0.5, 2.0625, 7.25, 3.0, 0.05, 2.5, 4.75]
    lines = "".join(f"{i / 4:g},{value:g}\n" for i, value in enumerate(values))
    trace = read("Time (s),U (V)\n" + with_commas(lines)).channel()
    assert list(trace.values) == values
    assert trace.dt == 0.25


def test_integer_columns_are_not_paired(read):
    recording = read("ms,a,b,c\n" + "".join(f"{10 * i},{i % 7},{i % 3},5\n" for i in range(30)))
    assert [trace.name for trace in recording.traces] == ["a", "b", "c"]
    assert recording.dt == pytest.approx(0.01)


@pytest.mark.parametrize("heading", ["index,CH1 (mV)\n", "Some title\n", ""])
def test_an_index_beside_integers_is_no_decimal_number(read, heading):
    recording = read(heading + "".join(f"{i},{i % 7 * 11}\n" for i in range(1, 200)), rate=10)
    assert list(recording.channel().codes) == [i % 7 * 11 for i in range(1, 200)]


def test_a_column_of_integers_where_the_comma_does_both_jobs(read):
    with pytest.raises(InputError, match="both delimiter and decimal mark"):
        read("Time (s),U (mV),I (nA)\n" + with_commas(rows("{t:.3f},{i},{n}.5")))
    recording = read("Time (s),U (mV)\n" + "".join(f"0,{i:03},-{i}\n" for i in range(1, 10)))
    assert (recording.dt, recording.channel().values[-1]) == pytest.approx((1e-3, -9e-3))
