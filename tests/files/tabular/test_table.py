"""The general table reader on files as people save them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tenglab
from helpers.lookalikes import DT, FIRST, SECOND, rows, with_commas
from tenglab import InputError

HEAD = "Time (s),CH1 (V),CH2 (V)\n"
CLEAN = HEAD + rows("{t:.3f},{a},{b}")
UNITS = {"V": 1, "mV": 1e-3, "kV": 1e3, "µA": 1e-6, "uA": 1e-6, "nA": 1e-9, "pC": 1e-12}
TIME_UNITS = {"s": 1, "ms": 1e-3, "µs": 1e-6, "min": 60}


def with_cell(text, line, column, cell):
    lines = text.split("\n")
    cells = lines[line - 1].split(",")
    cells[column] = cell
    lines[line - 1] = ",".join(cells)
    return "\n".join(lines)


@st.composite
def saved_tables(draw):
    """A planted table in some spelling, with the values and the step that it stands for."""
    count, width = draw(st.integers(3, 30)), draw(st.integers(1, 3))
    seed = draw(st.integers(0, 1000))
    stored = np.random.default_rng(seed).normal(
        0, draw(st.sampled_from([0.01, 1, 900])), (count, width)
    )
    number = draw(st.sampled_from(["{:.4f}", "{:+.6E}", "{:.8g}", "{:12.5f}", "{:.0f}"]))
    step = 5 if number == "{:.0f}" else 0.25
    delimiter = draw(st.sampled_from([",", ";", "\t", ", ", "|", "  "]))
    decimal = "." if "," in delimiter else draw(st.sampled_from(".,"))
    units = [draw(st.sampled_from(list(TIME_UNITS))), *[draw(st.sampled_from(list(UNITS)))] * width]
    names = ["Time", *(f"CH{i + 1}" for i in range(width))]
    style = draw(st.sampled_from(["{} ({})", "{}[{}]", "{}/{}", "{}_{}", None]))
    head = [list(map(style.format, names, units))] if style else [names, units]
    cells = [[number.format(x) for x in (i * step, *row)] for i, row in enumerate(stored)]
    quote, end = draw(st.sampled_from(["{}", '"{}"'])), draw(st.sampled_from(["", delimiter]))
    table = head + [[cell.replace(".", decimal) for cell in row] for row in cells]
    lines = [delimiter.join(map(quote.format, row)) + end for row in table]
    lines.insert(draw(st.integers(0, len(lines))), "")
    titles = ["PTFE on nylon, 10 N", "Operator: Zoë", "Date;2024-03-01", "# run 7", "Gap,2.5", ""]
    lines = draw(st.lists(st.sampled_from(titles), max_size=4)) + lines
    text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(lines) + draw(
        st.sampled_from(["", "\n"])
    )
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    values = np.array(cells, float)[:, 1:] * UNITS[units[1]]
    return text.encode(encoding), values, step * TIME_UNITS[units[0]]


@given(saved_tables())
def test_any_spelling_gives_the_planted_values(read, table):
    content, values, dt = table
    recording = read(content)
    assert_allclose(np.transpose([trace.values for trace in recording.traces]), values, rtol=1e-12)
    assert recording.dt == pytest.approx(dt, rel=1e-9, abs=0)


@given(
    st.lists(st.tuples(st.integers(0, 400), st.text('01.,;\t\n"e-: xµ#', max_size=4)), max_size=6)
)
def test_a_mangled_file_reads_or_is_refused(read, edits):
    text = CLEAN[:400]
    for at, junk in edits:
        text = text[:at] + junk + text[at + 2 :]
    try:
        recording = read(text)
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert all(np.isfinite(t.values).all() and t.dt > 0 for t in recording.traces)


@pytest.mark.parametrize("row_label", ["", "{i}"])
@pytest.mark.parametrize(
    "head",
    [
        "Long Name,Time,Voltage\nUnits,ms,mV",
        "Long Name,Time,Voltage\nUnits,ms,mV\nComments,,PTFE",
        ",A(X),B(Y)\nLong Name,Time,Voltage\nUnits,ms,mV\nComments,,\nF(x)=,,",
        "Name,Time,Voltage\nUnit,ms,mV\nDescription,time since start,across the load",
        "Record,Time,Voltage\n,ms,mV",
        ",ms,mV\n,Time,Voltage",
    ],
)
def test_units_are_found_among_labelled_heading_rows(read, head, row_label):
    body = [f"{row_label.format(i=i + 1)},{0.25 * i},{a}" for i, a in enumerate(FIRST)]
    recording = read("\n".join([head, *body]))
    (trace,) = recording.traces
    assert (trace.name, trace.unit, recording.warnings) == ("Voltage", "V", ())
    assert trace.dt == pytest.approx(0.25e-3)
    assert_allclose(trace.values, FIRST * 1e-3)


@pytest.mark.parametrize("blank", ["", "nan", "NaN", "--", "n/a", "#DIV/0!", "9.91e37"])
def test_a_blank_cell_leaves_a_gap_in_its_own_channel(read, blank):
    first, second = read(with_cell(CLEAN, 12, 1, blank)).traces
    assert_allclose(first.values, np.delete(FIRST, 10))
    assert_allclose(first.times, np.delete(second.times, 10), atol=1e-12)
    assert second.stamps is None


def test_a_channel_on_every_other_row_is_even(read):
    text = CLEAN
    for line in range(2, 62, 2):
        text = with_cell(text, line, 2, "")
    trace = read(text).channel("ch2")
    assert (trace.dt, trace.t0, trace.stamps) == (
        pytest.approx(2 * DT),
        pytest.approx(-0.018),
        None,
    )


@pytest.mark.parametrize("mark", ["inf", "∞", "Infinity", "9.9E+37", "OVLD", "1.#INF"])
def test_over_range_samples_are_counted_as_clipped(read, mark):
    trace = read(with_cell(with_cell(CLEAN, 2, 1, mark), 30, 1, f"-{mark}"), gain=-2).channel(1)
    assert trace.clipped == 2
    assert_allclose(trace.values[[0, 28]], [FIRST.max() / -2, FIRST.min() / -2])


@pytest.mark.parametrize("line", [2, 3, 40])
@pytest.mark.parametrize("column", [0, 2])
def test_a_spoilt_cell_is_named(read, line, column):
    with pytest.raises(InputError, match=f"line {line} has 'about 0.5'"):
        read(with_cell(CLEAN, line, column, "about 0.5"))


def test_trouble_deep_in_a_long_file(read):
    lines = [f"{i / 1000},{i % 97 / 8},\n" for i in range(30_000)]
    lines[20_000:] = [f"{i / 1000},{i % 97 / 8},1.5\n" for i in range(20_000, 30_000)]
    first, second = read(HEAD + "".join(lines)).traces
    assert_allclose(first.values, np.arange(30_000) % 97 / 8)
    assert (len(second), second.t0) == (10_000, pytest.approx(20))
    lines[25_000] = "25.0,1,5,1.5\n"
    with pytest.raises(InputError, match="line 25002 has more numbers"):
        read(HEAD + "".join(lines))


@pytest.mark.parametrize("footer", ["Mean,0.1,0.2\nEnd of data\n", ",0.1,0.2\n", "0.1"])
def test_what_follows_the_data_is_left_out_aloud(read, footer):
    recording = read(CLEAN + footer)
    assert_allclose(recording.channel(2).values, SECOND)
    assert "left out" in recording.warnings[0]


def test_notes_beside_the_table(read):
    text = with_cell(with_cell(CLEAN, 3, 2, f"{SECOND[1]},,Peak,3.2"), 4, 2, f"{SECOND[2]},,Dip,-3")
    assert [len(trace) for trace in read(text).traces] == [60, 60]


def test_each_channel_keeps_its_own_time(read):
    text = "t (s),A (V),t (ms),B (V)\n" + rows("{t:.3f},{a},{i},{b}")
    assert [trace.dt for trace in read(text).traces] == pytest.approx([DT, 1e-3])


@pytest.mark.parametrize(
    ("delimiter", "cells", "values"),
    [
        (",", ['"1,234.5"', "12.5", '"-2,000"'], [1234.5, 12.5, -2000]),
        (";", ["1.234,5", "12,5", "-2.000"], [1234.5, 12.5, -2000]),
        (";", ["1 234,5", "−1,5", "(2,5)"], [1234.5, -1.5, -2.5]),
        (",", ["1.2 V", "800 mV", "-5mV"], [1.2, 0.8, -0.005]),
        ("\t", ["1.2", "800m", "-5u"], [1.2, 0.8, -5e-6]),
    ],
)
def test_numbers_as_people_write_them(read, delimiter, cells, values):
    text = f"t (s){delimiter}U (V)\n" + "".join(f"{i}{delimiter}{c}\n" for i, c in enumerate(cells))
    assert_allclose(read(text).channel().values, values)


def test_a_guess_at_the_decimal_mark_is_stated(read):
    recording = read("t (s)\tU (V)\n0\t1,234\n1\t2,500\n2\t3,125\n")
    assert_allclose(recording.channel().values, [1.234, 2.5, 3.125])
    assert "3,125" in recording.warnings[0]


def test_one_column_with_decimal_commas(read):
    assert_allclose(read("U (V)\n" + with_commas(rows("{a}")), rate=500).channel().values, FIRST)


@pytest.mark.parametrize(
    ("text", "option", "settled"),
    [
        ("U (V)\n" + rows("{a}"), "--rate", {"rate": "500 Hz"}),
        ("index,U (V)\n" + rows("{n},{a}"), "--rate", {"rate": 500}),
        ("Time,U (V)\n" + rows("{i},{a}"), "--rate", {"rate": 500}),
        (rows("{i},{a}"), "--rate", {"rate": 500}),
        ("Time,U (V)\n" + rows("{ms:.0f},{a}"), "--time-unit", {"time_unit": "ms"}),
        ("Time (?s),U (V)\n" + rows("{ms:.0f},{a}"), "--time-unit", {"time_unit": "ms"}),
        ("Time (ticks),U (V)\n" + rows("{ms:.0f},{a}"), "--time-unit", {"time_unit": "ms"}),
        ("Time (s),I (?A)\n" + rows("{t:.3f},{ma:.0f}"), "--unit", {"unit": "mA"}),
    ],
    ids=range(8),
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, text, option, settled):
    with pytest.raises(InputError, match=option):
        read(text)
    trace = read(text, **settled).channel()
    assert_allclose(trace.values, FIRST)
    assert trace.dt == pytest.approx(DT)


@pytest.mark.parametrize(
    ("head", "option"),
    [
        ("Time,U (V)", "--time-unit"),
        ("Time (ms),U (V)", "--time-unit s"),
        ("Time (s),U", "--unit"),
        ("TIME (S),U (MV)", "--unit"),
    ],
)
def test_an_assumption_is_stated(read, head, option):
    (warning,) = read(f"{head}\n" + rows("{t:.3f},{a}")).warnings
    assert option in warning


def test_a_rising_voltage_is_not_time(read):
    text = "Voltage,Current\n" + "".join(f"{i / 10},{i % 3}.5\n" for i in range(30))
    with pytest.raises(InputError, match="--rate"):
        read(text)
    assert len(read(text, rate=10).traces) == 2


def test_the_users_unit_is_for_channels_without_one(read):
    text = "t (s),U (V),I\n" + rows("{t:.3f},{a},{b}")
    voltage, current = read(text, unit="nA", gain=0.5).traces
    assert (voltage.unit, current.unit) == ("V", "A")
    assert_allclose(voltage.values, 2 * FIRST)
    assert_allclose(current.values, 2e-9 * SECOND)


def test_choosing_a_channel(read):
    recording = read("x-axis,2,4\nsecond,Volt,Volt\n" + rows("{t:.3f},{a},{b}"))
    assert [recording.channel(which).name for which in ("2", 2, "1", "4")] == ["2", "4", "2", "4"]
    for which in (None, "CH9", 0):
        with pytest.raises(InputError, match="'2', '4' with --channel"):
            recording.channel(which)


def test_a_unit_on_some_cells_only(read):
    with pytest.raises(InputError, match="line 3 has a unit"):
        read("t (s),U\n0,1.2\n1,800 mV\n2,0.7\n")


def test_numbers_in_a_title_do_not_make_spaces_the_delimiter(read):
    recording = read(
        "run 12 of 40\nt (s)\tA (V)\tB (V)\n0.0\t\t1.5\n0.1\t2.5\t3.5\n0.2\t4.5\t5.5\n"
    )
    assert [list(trace.values) for trace in recording.traces] == [[2.5, 4.5], [1.5, 3.5, 5.5]]


def test_a_missing_reading_keeps_its_place_without_a_time_column(read):
    assert list(read("U (V)\n1.5\n2.5\nnan\n3.5\n", rate=1).channel().times) == [0, 1, 3]


def test_plain_text_under_a_packed_name(tmp_path):
    (tmp_path / "plain.csv.gz").write_text(CLEAN, encoding="utf-8")
    assert_allclose(tenglab.read(tmp_path / "plain.csv.gz").channel(1).values, FIRST)


def test_a_lone_quote_in_a_note_swallows_no_rows(read):
    text = "t (s),U (V),Note\n" + rows("{t:.3f},{a},ok")
    assert_allclose(read(with_cell(text, 20, 2, '"tapped')).channel().values, FIRST)
