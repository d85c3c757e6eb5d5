"""A Siglent SDS824X HD, which speaks the new protocol."""

import math
import struct

from ..link.scpi_syntax import Boolean, Choice, Integer, Number, ScpiError, block
from ..physics.rig import Rig
from .acquisition import Grid, Phase, nearest
from .base import SimulatedScope

_KNOB = (1.0, 2.0, 5.0)
_TIME_SCALES = [float(f"{m}e{power}") for power in range(-10, 4) for m in _KNOB][1:]
_DEPTHS = {"10k": 10_000, "100k": 100_000, "1M": 1_000_000, "10M": 10_000_000}
_STATUS = {
    Phase.FILLING: "Arm",
    Phase.READY: "Ready",
    Phase.TRIGGERED: "Trig'd",
    Phase.STOPPED: "Stop",
}
_FASTEST = 1e-9
_CODES_PER_DIVISION = 7680.0


class SdsHd(SimulatedScope):
    idn = "Siglent Technologies,SDS824X HD,SIMULATED,3.8.12.1.1.3.6"
    gain_tolerance = 0.015
    scales = (5e-4, 10.0)
    offsets = ((0.1, 1.6), (1.0, 8.0), (math.inf, 80.0))
    number = Number(style=".2E")
    longest_read = 5_000_000

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self._declare_channels()
        self._declare_acquisition()
        self._declare_transfer()

    def _declare_channels(self) -> None:
        self.channel_setting("CHANnel#:SWITch", "shown", Boolean("ON", "OFF"))
        self.channel_setting("CHANnel#:INVert", "inverted", Boolean("ON", "OFF"))
        self.channel_setting("CHANnel#:COUPling", "coupling", Choice("DC", "AC", "GND"))
        self.channel_setting("CHANnel#:PROBe", "probe", self.number)
        self.on("CHANnel#:PROBe", self._store_probe)
        self.scale_setting("CHANnel#:SCALe")
        self.offset_setting("CHANnel#:OFFSet", -1)
        self.setting("CHANnel#:BWLimit", Choice("FULL", "20M"), "FULL")
        self.setting("CHANnel#:IMPedance", Choice("ONEMeg"), "ONEM")
        self.setting("CHANnel#:UNIT", Choice("V", "A"), "V")

    def _declare_acquisition(self) -> None:
        times = Number(1e-9, 1000, ".2E")
        self._scale = self.setting("TIMebase:SCALe", times, 1e-3, self._snap_timebase)
        self._delay = self.setting("TIMebase:DELay", self.number, 0.0)
        self.setting("ACQuire:MODE", Choice("YT", "XY", "ROLL"), "YT")
        self.setting("ACQuire:TYPE", Choice("NORMal", "PEAK"), "NORM")
        self._depth = self.setting("ACQuire:MDEPth", Choice(*_DEPTHS), "10k")
        self.on("ACQuire:MDEPth", self._store_depth)
        self.on("ACQuire:POINts?", lambda: self.number.format(self.grid().count))
        self.on("ACQuire:SRATe?", lambda: self.number.format(1 / self.acquisition.grid.interval))
        self.setting("TRIGger:TYPE", Choice("EDGE", "PULSe", "SLOPe"), "EDGE")
        modes = Choice("AUTO", "NORMal", "SINGle", "FTRIG")
        self._mode = self.setting("TRIGger:MODE", modes, "AUTO", self._follow_mode)
        self.edge_settings("TRIGger:EDGE", "C", "RISing", "FALLing")
        self.level_setting("TRIGger:EDGE:LEVel")
        self.on("TRIGger:STATus?", self._status)
        self.on("TRIGger:STOP", self.acquisition.stop)
        self.on("TRIGger:RUN", self._follow_mode)

    def _declare_transfer(self) -> None:
        self._source = self.setting("WAVeform:SOURce", Choice("C#"), "C1")
        self._width = self.setting("WAVeform:WIDTh", Choice("BYTE", "WORD"), "BYTE")
        self._first = self.setting("WAVeform:STARt", Integer(0), 0)
        self._stride = self.setting("WAVeform:INTerval", Integer(1), 1)
        self._points = self.setting("WAVeform:POINt", Integer(0), 0)  # zero stands for all
        self.on("WAVeform:MAXPoint?", lambda: str(self.longest_read))
        self.on("WAVeform:PREamble?", self._descriptor)
        self.on("WAVeform:DATA?", self._data)

    def within(self, value: float, low: float, high: float) -> float:
        return min(max(value, low), high)

    def grid(self) -> Grid:
        """Where the sample rate is at its limit, the record has fewer points than the depth."""
        span = 10 * self._scale.value
        count = min(_DEPTHS[self._depth.value], round(span / _FASTEST))
        return Grid(self._delay.value - span / 2, span / count, count)

    def _store_probe(self, number: int, keyword: str, ratio: str = "") -> None:
        """A bare number is refused."""
        default = Choice("DEFault", "VALue").parse(keyword) == "DEF"
        self.channel(number).probe = 1.0 if default else Number(1e-6, 1e6).parse(ratio)

    def _snap_timebase(self) -> None:
        self._scale.value = nearest(self._scale.value, _KNOB)

    def _store_depth(self, text: str) -> None:
        depth = next((name for name in _DEPTHS if name.upper() == text.upper()), None)
        if depth is None:
            raise ScpiError(-224)
        if self.acquisition.phase != Phase.STOPPED:  # else it is dropped without a word
            self._depth.value = depth

    def _follow_mode(self) -> None:
        acquisition, mode = self.acquisition, self._mode.value
        if mode not in ("SING", "FTRIG"):
            acquisition.run()
        elif acquisition.phase in (Phase.FILLING, Phase.READY):  # a second SINGle forces too
            acquisition.fill()
            acquisition.force()
        elif mode == "FTRIG":
            acquisition.digitize(force=True)
        else:
            acquisition.arm()

    def _status(self) -> str:
        phase = self.acquisition.poll()
        if phase == Phase.RUNNING and self._mode.value == "AUTO":
            return "Roll" if self._scale.value >= 0.05 else "Auto"
        forced = phase == Phase.STOPPED and self._mode.value == "FTRIG"
        return "FStop" if forced else _STATUS.get(phase, "Ready")

    def _descriptor(self) -> bytes:
        """It describes the whole record in words, whatever width and stride will be sent."""
        record, number = self.acquisition.record(), self.source_number(self._source.value)
        channel, grid = record.channels.get(number, self.channel(number)), record.grid
        words, count = self._width.value == "WORD", grid.count * (number in record.channels)
        data = bytearray(346)
        struct.pack_into("<16s16shhi", data, 0, b"WAVEDESC", b"WAVEACE", words, 0, len(data))
        struct.pack_into("<i", data, 60, count * (1 + words))
        struct.pack_into("<i12xii", data, 116, count, self._first.value, self._stride.value)
        struct.pack_into("<3f", data, 156, channel.scale, -channel.centre, _CODES_PER_DIVISION)
        delay = grid.start + 5 * self._scale.value
        struct.pack_into("<h2xfd", data, 172, 16, grid.interval, delay)
        struct.pack_into("<h2xf", data, 324, _TIME_SCALES.index(self._scale.value), channel.probe)
        struct.pack_into("<h", data, 344, number - 1)
        return block(bytes(data), 9)

    def _data(self) -> bytes:
        record, number = self.acquisition.record(), self.source_number(self._source.value)
        if number not in record.channels:
            return block(b"") + b"\n"
        first, stride = self._first.value, self._stride.value
        left = max(record.grid.count - first, 0) // stride
        count = min(left, self._points.value or left, self.longest_read)
        part = slice(first, first + count * stride, stride)
        if self._width.value == "BYTE":
            codes = record.codes(number, _CODES_PER_DIVISION / 256, 0, "i1", part)
        else:
            codes = record.codes(number, _CODES_PER_DIVISION, 8, "<i2", part) & -16  # twelve bits
        return block(codes.tobytes()) + b"\n"
