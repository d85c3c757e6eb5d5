"""The fast ways through a text table give what was written, as the slow one does."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tenglab
from tenglab.files.tabular import bulk, text_file
from tenglab.files.tabular.body import Body

ROWS = 9000
START = datetime(2026, 2, 28, 23, 58, 30, tzinfo=timezone(timedelta(hours=1)))
VOLTS = np.random.default_rng(0).normal(0, 2, ROWS).round(4)
STAMPS = {
    "iso": lambda t: t.replace(tzinfo=None).isoformat(),
    "with a zone": lambda t: t.isoformat(timespec="milliseconds"),
    "zulu": lambda t: f"{t:%Y-%m-%dT%H:%M:%S.%f}Z",
    "quoted": lambda t: f'"{t:%Y-%m-%d %H:%M:%S.%f}"',
    "american": lambda t: f"{t.month}/{t.day}/{t.year} {t.hour % 12 or 12}:{t:%M:%S.%f %p}",
    "without a leading zero": lambda t: f"{t.hour}:{t:%M:%S.%f}",
}


def prefixed(volts):
    return f"{volts * 1e3:.1f} mV" if abs(volts) < 1 else f"{volts}V"


CELLS = {
    "plain": str,
    "one unit": lambda v: f"{v * 1e6:.0f} µV",
    "changing prefixes": prefixed,
    "bare prefixes": lambda v: f"{v * 1e3:.1f}m" if abs(v) < 1 else str(v),
    "keithley": lambda v: f"{v:+.5E}NVDC",
}


@pytest.fixture(params=["shallow", "deep"])
def slow_rows(request, monkeypatch):
    """Counts the rows that were read cell by cell. `deep` takes any file for a deep one."""
    if request.param == "deep":
        monkeypatch.setattr(text_file, "DEEP_BYTES", 0)
        monkeypatch.setattr(text_file, "DEEP_BLOCK_CHARACTERS", 20_000)
    counted, one_row = [], Body._row_values
    monkeypatch.setattr(Body, "_row_values", lambda *a: counted.append(1) or one_row(*a))
    return counted


def saved(folder, lines, heading="Time (s),CH1", newline="\n"):
    path = folder / "table.csv"
    path.write_bytes(newline.join([heading, *lines, ""]).encode())
    return path


def timed(cell):
    return [f"{i * 0.02:.2f},{cell(volts)}" for i, volts in enumerate(VOLTS)]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r\r\n"])
@pytest.mark.parametrize("style", STAMPS)
def test_stamps_over_midnight_and_the_end_of_a_month(style, newline, tmp_path, slow_rows):
    stamps = (STAMPS[style](START + timedelta(milliseconds=20 * i)) for i in range(ROWS))
    lines = [f"{stamp},{volts}" for stamp, volts in zip(stamps, VOLTS, strict=True)]
    trace = tenglab.read(saved(tmp_path, lines, "Time,CH1 (V)", newline)).channel()
    assert (trace.dt, trace.stamps) == (pytest.approx(0.02), None)
    assert np.array_equal(trace.values, VOLTS)
    assert len(slow_rows) < ROWS / 3


@pytest.mark.parametrize("style", CELLS)
def test_units_in_cells(style, tmp_path, slow_rows):
    trace = tenglab.read(saved(tmp_path, timed(CELLS[style]))).channel()
    assert trace.values == pytest.approx(VOLTS, abs=1e-12)
    assert trace.unit == ("" if style in ("plain", "bare prefixes") else "V")
    assert len(slow_rows) < ROWS / 3


def test_units_in_a_column_of_their_own_with_decimal_commas(tmp_path, slow_rows):
    lines = timed(lambda v: prefixed(v).replace(" mV", ",mV") if abs(v) < 1 else f"{v},V")
    german = [line.replace(",", ";").replace(".", ",") for line in lines]
    trace = tenglab.read(saved(tmp_path, german, "Time (s);CH1;Unit")).channel()
    assert (trace.unit, trace.values) == ("V", pytest.approx(VOLTS, abs=1e-12))
    assert len(slow_rows) < ROWS / 3


@pytest.mark.parametrize(
    ("style", "cell", "cause"),
    [
        ("plain", "True", "'True' in 'CH1', not a number"),
        ("plain", "1.5,7", "more numbers than the table has columns"),
        ("changing prefixes", "3 mA", "has A in 'CH1', which is in V"),
        ("changing prefixes", "3 bananas", "not a number"),
    ],
)
def test_a_fault_far_down_is_named_by_its_line(style, cell, cause, tmp_path, slow_rows):
    lines = timed(CELLS[style])
    lines[7000] = f"140.00,{cell}"
    with pytest.raises(tenglab.InputError, match=f"line 7002 .*{cause}"):
        tenglab.read(saved(tmp_path, lines))


@pytest.mark.parametrize(("style", "cell"), [("plain", ""), ("plain", "NaN"), ("keithley", "")])
def test_a_lost_sample_and_a_footer(style, cell, tmp_path, slow_rows):
    lines = [*timed(CELLS[style]), "End of data"]
    lines[5000] = f"100.00,{cell}"
    recording = tenglab.read(saved(tmp_path, lines))
    assert recording.channel().values == pytest.approx(np.delete(VOLTS, 5000), abs=1e-12)
    assert any("line 9002" in warning for warning in recording.warnings)


def test_a_trailing_comma_and_a_column_of_text(tmp_path, slow_rows):
    lines = [f"{line},état normal," for line in timed(str)]
    trace = tenglab.read(saved(tmp_path, lines, "Time (s),CH1 (V),Note,")).channel()
    assert (np.array_equal(trace.values, VOLTS), slow_rows) == (True, [])


@given(st.lists(st.floats(-1e30, 1e30), min_size=1), st.sampled_from(["r", ".30f", ".6e"]))
def test_a_deep_files_numbers_are_exact(numbers, style):
    texts = [repr(number) if style == "r" else format(number, style) for number in numbers]
    ((_, parsed),) = bulk.Parser(",", ".", [0], [], {}).blocks(["\n".join([*texts, ""])])
    assert parsed.numbers[0].tolist() == list(map(float, texts))
