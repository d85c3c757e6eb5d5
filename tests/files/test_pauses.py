"""Pauses, stamps from a coarse clock, and the channels that a warning concerns."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from helpers.lookalikes import rows
from tenglab import InputError


def log(stamps, heading="Time (s)"):
    return f"{heading},U (V)\n" + "".join(f"{t},{i % 7}.5\n" for i, t in enumerate(stamps))


def whole_seconds(times):
    start = datetime(2024, 3, 1, 23, 59, 55)
    return log((f"{start + timedelta(seconds=t):%H:%M:%S}" for t in times), "Time")


@settings(max_examples=20)
@given(at=st.integers(30, 370), pause=st.sampled_from([0.1, 600, 3600]), rate=st.booleans())
def test_a_pause_stays_in_the_stamps(read, at, pause, rate):
    times = np.arange(400) * 0.004 + pause * (np.arange(400) >= at)
    recording = read(log(f"{t:.3f}" for t in times), rate=250 if rate else None)
    trace = recording.channel()
    assert trace.dt == pytest.approx(0.004)
    assert_allclose(trace.stamps, times, atol=1e-6)
    assert_allclose(trace.values, np.arange(400) % 7 + 0.5)
    assert "pause" in recording.warnings_for(trace)[0]


@settings(max_examples=15)
@given(rate=st.floats(20, 120), start=st.floats(0, 0.99))
def test_whole_seconds_give_the_rate(read, rate, start):
    trace = read(whole_seconds(start + np.arange(1000) / rate)).channel()
    assert trace.stamps is None
    assert trace.dt == pytest.approx(1 / rate, rel=3e-3)


@settings(max_examples=15)
@given(start=st.floats(0, 0.99), pause=st.floats(5, 900))
def test_whole_seconds_keep_a_pause(read, start, pause):
    times = start + np.arange(1000) / 100 + pause * (np.arange(1000) >= 450)
    trace = read(whole_seconds(times)).channel()
    assert trace.dt == pytest.approx(0.01, rel=3e-3)
    assert_allclose(trace.times, times - start, atol=0.03)


def test_too_few_ticks_ask_for_the_rate(read):
    table = whole_seconds(0.7 + np.arange(100) / 100)
    with pytest.raises(InputError, match="--rate"):
        read(table)
    assert read(table, rate=100).channel().stamps is None


def test_a_stated_rate_settles_the_unit_of_time(read):
    recording = read("Sample rate,500\nTime,U (V)\n" + rows("{ms:.0f},{a}"))
    assert (recording.dt, recording.warnings) == (pytest.approx(0.002), ())


def test_warnings_follow_their_channel(read):
    table = "t (s),U (V),scratch,spare,I (A)\n" + rows("{t:.3f},{a},{b},{a},{b}")
    recording = read(table.replace(",0.9\n", ",\n", 1) + "the end\n")
    voltage, scratch, _, current = recording.traces
    (general,) = recording.warnings_for(voltage)
    assert "the end" in general
    assert "for 'scratch', so" in recording.warnings_for(scratch.part(0, 5))[1]
    assert "I has no value" in recording.warnings_for(voltage, current)[1]
    assert recording.warnings_for(*recording.traces) == recording.warnings


def test_relabelling_a_current_as_a_voltage_is_announced(read):
    (warning,) = read("t (s),I (A)\n" + rows("{t:.3f},{a}"), unit="V").warnings
    assert "without converting" in warning


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S.%f+08:00",
        "%d.%m.%Y %H:%M:%S,%f",
        "%m/%d/%Y;%H:%M:%S.%f",
        "%I:%M:%S.%f %p",
        "%H:%M:%S:%f",
    ],
)
def test_a_long_log_across_midnight(read, form):
    start = datetime(2024, 2, 29, 23, 58, 30)
    lines = (f"{start + timedelta(milliseconds=25 * i):{form}};{i % 7}\n" for i in range(6000))
    trace = read("".join(lines)).channel()
    assert (len(trace), trace.dt, trace.stamps) == (6000, pytest.approx(0.025, rel=1e-9), None)


@pytest.mark.parametrize("rate", [11, 14.5, 29.4, 42.3, 58.6, 200])
def test_packets_on_a_coarse_clock_make_no_pauses(read, rate):
    arrivals = (np.arange(1920) // 16 * 16 + 15) / rate
    recording = read(whole_seconds(arrivals))
    assert recording.dt == pytest.approx(1 / rate, rel=0.01)
    assert not any("pause" in warning for warning in recording.warnings)
