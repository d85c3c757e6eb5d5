"""Keysight 33500B and 33600A function generators."""

from .base import GeneratorDriver


class Keysight33500(GeneratorDriver):
    models = r"(Agilent|Keysight)[^,]*,\s*33[56]\d\d[AB]\s*,"

    def apply_sine(self, frequency: float, peak_to_peak: float) -> None:
        """APPLy ends any modulation, sweep or burst. Here it also turns the output on."""
        self.link.set(f":SOUR1:APPL:SIN {frequency:.12g},{peak_to_peak:.6g},0")
