"""Tables as people, Origin, electrometers and microcontrollers write them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from helpers.lookalikes import DT, FIRST, SECOND, TIMES, N, rows
from tenglab import InputError

PAIRS = "".join(
    f"{t:.3f},{a},{2 * t:.3f},{b}\n" for t, a, b in zip(TIMES, FIRST, SECOND, strict=True)
)


def check(trace, values, unit, dt=DT):
    assert (trace.unit, trace.dt, trace.stamps) == (unit, pytest.approx(dt), None)
    assert_allclose(trace.values, values)


@pytest.mark.parametrize(
    "comments", [",2 Hz,,10 N", "1 Hz,1 Hz,2 Hz,2 Hz", ",PTFE,,FEP", ",30%,,60%", ",1 V,,2 V"]
)
def test_origins_comments_are_neither_units_nor_samples(read, comments):
    recording = read(f"Time,Current,Time,Voltage\ns,nA,s,mV\n{comments}\n{PAIRS}")
    check(recording.channel(1), FIRST * 1e-9, "A")
    check(recording.channel(2), SECOND * 1e-3, "V", 2 * DT)
    assert recording.warnings == ()


@pytest.mark.parametrize("comments", [",10,20", "5,10,20", ",10k,100k"])
@pytest.mark.parametrize("rate", [None, 1 / DT])
def test_comments_of_bare_numbers_are_no_samples(read, comments, rate):
    recording = read(f"Time,I,I\ns,nA,nA\n{comments}\n" + rows("{t:.3f},{a},{b}"), rate=rate)
    check(recording.channel(2), SECOND * 1e-9, "A")
    assert recording.warnings == ("line 3 was taken as part of the header, not as data",)


@pytest.mark.parametrize(
    "heading",
    [
        '"Time\r\n(ms)","Current\r\n(nA)"',
        'Time (ms),"Short-circuit\ncurrent\nnA"',
        "t,I\n(ms),(nA)",
    ],
)
def test_wrapped_headings(read, heading):
    check(read(f"{heading}\n" + rows("{ms:.1f},{a}")).channel(), FIRST * 1e-9, "A")


@pytest.mark.parametrize(
    "heading", ["X1,Y1,X2,Y2\n", "X,Y,X,Y\n", "", "1Hz,,2Hz,\n", "A(X1),B(Y1),C(X2),D(Y2)\n"]
)
def test_pairs_keep_their_own_time(read, heading):
    first, second = read(heading + PAIRS).traces
    check(first, FIRST, "")
    check(second, SECOND, "", 2 * DT)


def test_time_in_the_last_column(read):
    check(read(rows("{a},{t:.3f}")).channel(), FIRST, "")


@pytest.mark.parametrize(
    ("heading", "unit", "factor"),
    [
        ("moved_charge_nC", "C", 1e-9),
        ("Current__nA", "A", 1e-9),
        ("Current_nA_", "A", 1e-9),
        ("Current..nA.", "A", 1e-9),
        ("I_nA.1", "A", 1e-9),
        ("I_nA_10N", "A", 1e-9),
        ("Current (nA, filtered)", "A", 1e-9),
        ("Current (unit: nA)", "A", 1e-9),
        ("电流（微安）", "A", 1e-6),
        (r"I\-(sc) (\g(m)A)", "A", 1e-6),
        (r"$I_{sc}$ ($\mu$A)", "A", 1e-6),
        ("J (mA·cm⁻²)", "A/m^2", 10),
        ("5 mV", "", 1),
        ("Current 5 V", "", 1),
    ],
)
def test_units_in_odd_headings(read, heading, unit, factor):
    check(read(f'Time (s),"{heading}"\n' + rows("{t:.3f},{a}")).channel(), FIRST * factor, unit)


@pytest.mark.parametrize("heading", ["I x1e-9 (A)", "I (A) × 10^9", "I/10 (A)", "I x1e9\ns,A"])
def test_a_factor_in_a_heading_is_announced(read, heading):
    table = f"Time (s),{heading}\n" + rows("{t:.3f},{a}")
    assert "without the factor" in read(table).warnings[0]
    check(read(table, unit="nA").channel(), FIRST * 1e-9, "A")


@pytest.mark.parametrize(
    ("encoding", "heading"),
    [
        ("cp1251", "Время (мс);Ток (мкА)"),
        ("cp866", "Время, мс;Ток, мкА"),
        ("cp1253", "Χρόνος (ms);Ρεύμα (μA)"),
        ("cp950", "時間(ms);電流(μA)"),
        ("cp949", "시간(ms);전류(㎂)"),
        ("gbk", "时间（毫秒）;电流（微安）"),
    ],
)
def test_code_pages(read, encoding, heading):
    content = (f"{heading}\n" + rows("{ms:.1f};{a}")).encode(encoding)
    check(read(content).channel(), FIRST * 1e-6, "A")


@pytest.mark.parametrize(
    "table",
    [
        rows("{a:+.4f}E-09NADC,{t:+012.3f}secs,{i:+06d}RDNG#"),
        rows("{a:+.4f}E-09NADC,{t:+012.3f}secs,{i:+06d}RDNG#").strip().replace("\n", ","),
        "t (s),reading\n" + rows("{t:.3f},{a:+.4f}E-09NADC"),
        "t (s),reading\n" + rows("{t:.3f},NDCA{a:+.4f}E-09"),
        "t (s),reading\n" + rows("{t:.3f},b'{a:+.4f}E-09NADC\\n'"),
        "t (s),reading\n" + rows('{t:.3f},"{a:+.4f}E-09NADC,{t:+012.3f}secs"'),
    ],
    ids=["rows", "buffer", "column", "617", "bytes", "whole reply"],
)
def test_an_electrometers_status_is_no_prefix(read, table):
    check(read(table).channel(), FIRST * 1e-9, "A")


def test_an_electrometers_overflow_and_zero_check(read):
    cells = ["+1.0E-09NADC", "+9.9E+37OADC", "+0.0E-09ZADC", "+2.0E-09UADC", "+3.0E-09RADC"]
    trace = read("t (s),I\n" + "".join(f"{i}.5,{c}\n" for i, c in enumerate(cells))).channel()
    assert_allclose(trace.values, [1e-9, 3e-9, 2e-9, 3e-9])
    assert trace.clipped == 1


@pytest.mark.parametrize(
    "log",
    [
        rows("Time: {ms:.0f} ms, Voltage: {a} mV"),
        rows("t={ms:.0f}ms\tVoltage(mV)={a}"),
        rows("Time (ms): {ms:.0f}\nVoltage (mV): {a}\n-----"),
        rows('{{"time_ms": {ms:.0f}, "voltage_mV": {a}}}'),
        "Starting...\n"
        + "".join(f"10:00:00.{2 * i:03} -> Voltage: {a} mV\n" for i, a in enumerate(FIRST)),
        "rst:0x1 (POWERON_RESET),boot:0x13\ntime_ms,voltage_mV\n" + rows("{ms:.0f},{a}"),
    ],
    ids=["labels", "equals", "lines", "json", "monitor", "boot"],
)
def test_serial_logs(read, log):
    check(read(log).channel("voltage"), FIRST * 1e-3, "V")


def test_tagged_lines_are_not_mixed(read):
    recording = read(rows("REF,{a}\nRAW,{b}"), rate=1 / DT)
    check(recording.channel("REF"), FIRST, "")
    check(recording.channel("RAW"), SECOND, "")


@pytest.mark.parametrize("tags", ["VI", "12"])
def test_channels_that_take_turns_in_one_column_are_refused(read, tags):
    table = rows(f"{{t:.3f}},{tags[0]},{{a}}\n{{t:.3f}},{tags[1]},{{b}}")
    with pytest.raises(InputError, match="take turns"):
        read(f"time (s),channel,value\n{table}")


def test_records_in_rows(read):
    lines = [",".join(map(str, row)) for row in (TIMES.round(3), FIRST, SECOND)]
    recording = read(f"Time (s),{lines[0]}\nI (nA),{lines[1]}\nU (V),{lines[2]}\n,,,\n")
    check(recording.channel("I"), FIRST * 1e-9, "A")
    assert "in rows" in recording.warnings[0]
    check(read("\n".join(lines[1:]), rate=1 / DT).channel(2), SECOND, "")


def test_more_records_than_samples_are_announced(read):
    table = np.random.default_rng(0).integers(0, 1000, (2 * N, N))
    recording = read("\n".join(" ".join(map(str, row)) for row in table), rate=100)
    assert any("transpose" in warning for warning in recording.warnings)
