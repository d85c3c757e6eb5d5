"""Option types that refuse what others only warn of."""

from tenglab.cli.options import Part
from tenglab.errors import InputError
from tenglab.quantity import Quantity


class OneBattery(Part):
    """Other commands read `10,15` as two batteries, so it must not pass for 10.15 V."""

    def parse(self, text: str, name: str) -> Quantity:
        if "," in text:
            raise InputError(f"{text!r} has a comma; give one battery, with a decimal point")
        return super().parse(text, name)


class TengCapacitance(Part):
    def __init__(self, unit: str = "F") -> None:
        super().__init__(unit, like="analysed_teng")
