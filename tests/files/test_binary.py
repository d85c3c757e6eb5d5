"""The units, scales and start times of TDMS and of scopes' own files."""

import io
import struct

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_allclose

import tenglab
from helpers.lookalikes import DT, FIRST, SECOND
from tenglab import InputError

WAVE = {"wf_increment": DT, "unit_string": "V"}
CODES = np.round(FIRST * 1000).astype("i2")


def tdms(*channels):
    with TdmsWriter(file := io.BytesIO()) as writer:
        writer.write_segment([ChannelObject("g", *channel) for channel in channels])
    return file.getvalue()


def scaled(kind):
    scale = {"Scale_Type": kind, "Linear_Slope": 1e-3, "Linear_Y_Intercept": 0.0}
    return WAVE | {"NI_Number_Of_Scales": 1} | {f"NI_Scale[0]_{k}": v for k, v in scale.items()}


def test_tdms_start_times(read):
    noon = np.datetime64("2024-03-01T12:00:00")
    late = {"wf_start_time": noon + np.timedelta64(250, "ms"), "wf_start_offset": 0.01}
    recording = read(tdms(("U", FIRST, WAVE | late), ("I", SECOND, WAVE | {"wf_start_time": noon})))
    assert [trace.t0 for trace in recording.traces] == pytest.approx([0.26, 0], abs=1e-5)


def test_a_tdms_step_in_milliseconds(read):
    content = tdms(("U", FIRST, WAVE | {"wf_increment": 0.5, "wf_xunit_string": "ms"}))
    assert read(content).dt == pytest.approx(5e-4)


def test_a_tdms_scale_is_applied_or_refused(read):
    assert_allclose(read(tdms(("U", CODES, scaled("Linear")))).channel().values, FIRST)
    with pytest.raises(InputError, match=r"scale \(Unheard\)"):
        read(tdms(("U", CODES, scaled("Unheard"))))


def test_a_tdms_spectrum_is_refused_even_with_a_rate(read):
    with pytest.raises(InputError, match="along Hz"):
        read(tdms(("U", FIRST, WAVE | {"wf_xunit_string": "Hz"})), rate=100)


def test_a_ramp_and_events_are_not_the_time_of_a_tdms_waveform(read):
    events = np.datetime64("2024-03-01T12:00:00") + np.arange(3).astype("m8[s]")
    ramp = ("ai0", np.linspace(0, 5, 60), {"wf_increment": DT})
    recording = read(tdms(("Events", events), ramp, ("ai1", FIRST, WAVE)))
    assert [(len(trace), trace.dt) for trace in recording.traces] == [(60, DT)] * 2


def test_lecroys_first_template_subtracts_its_vertical_offset(read):
    descriptor = bytearray(b"WAVEDESC".ljust(16, b"\0") + b"LECROY_1_0".ljust(304, b"\0"))
    struct.pack_into("<2H5i", descriptor, 32, 1, 1, 320, 0, 0, 2 * len(CODES), 0)
    struct.pack_into("<7i2f", descriptor, 92, 60, 60, 0, 59, 1, 1, 1, 1e-3, 0.25)
    struct.pack_into("<f2d48s48s", descriptor, 134, DT, 0, 0, b"A", b"S")
    struct.pack_into("<f", descriptor, 290, 2.5)
    trace = read(bytes(descriptor) + CODES.astype("<i2").tobytes()).channel()
    assert trace.unit == "A"
    assert_allclose(trace.values, FIRST - 0.25, atol=1e-6)


def test_a_tektronix_waveform_in_amperes(shared):
    assert tenglab.read(shared / "checks/files/amperes.wfm").channel().unit == "A"


def rohde_schwarz(folder, unit):
    values = {
        "SignalFormat": "eRS_SIGNAL_FORMAT_FLOAT",
        "TraceType": "eRS_TRACE_TYPE_NORMAL",
        "Source": "eRS_SIGNAL_SOURCE_CH1_TR1",
        "MultiChannelExport": "eRS_ONOFF_OFF",
        "BaseUnit": "eRS_UNIT_LEVEL_V",
        "ViewUnit": f"eRS_UNIT_LEVEL_{unit}",
    }
    values |= dict.fromkeys(["RecordLength", "SignalRecordLength"], 60)
    values |= {"SignalHardwareRecordLength": 60, "LeadingSettlingSamples": 0, "Resolution": DT}
    values |= {"NumberOfAcquisitions": 1}
    values |= {"XStart": 0, "XStop": 60 * DT, "VerticalScale": 1, "VerticalOffset": 0}
    properties = "".join(f'<Prop Name="{key}" Value="{value}"/>' for key, value in values.items())
    (folder / "tap.bin").write_text(
        f'<?xml version="1.0"?><Database SaveItemType="Data"><Group>{properties}</Group></Database>'
    )
    (folder / "tap.Wfm.bin").write_bytes(struct.pack("<2I", 4, 60) + FIRST.astype("<f4").tobytes())


@pytest.mark.parametrize("unit", "VA")
def test_rohde_schwarz_keeps_its_unit_and_names_its_header(tmp_path, unit):
    rohde_schwarz(tmp_path, unit)
    with pytest.raises(InputError, match=r"name tap\.bin beside it"):
        tenglab.read(tmp_path / "tap.Wfm.bin")
    trace = tenglab.read(tmp_path / "tap.bin").channel()
    assert trace.unit == unit
    assert_allclose(trace.values, FIRST, rtol=1e-6)
