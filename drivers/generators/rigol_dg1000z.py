"""Rigol DG1000Z function generators."""

from .base import GeneratorDriver


class RigolDg1000z(GeneratorDriver):
    models = r"Rigol[^,]*,\s*DG10\d\dZ\s*,"

    def apply_sine(self, frequency: float, peak_to_peak: float) -> None:
        self.link.set(":SOUR1:MOD:STAT OFF", ":SOUR1:SWE:STAT OFF", ":SOUR1:BURS:STAT OFF")
        self.link.set(f":SOUR1:APPL:SIN {frequency:.12g},{peak_to_peak:.6g},0,0")
