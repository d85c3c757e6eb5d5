"""Which simulated instrument stands behind each name that `--use` takes."""

from collections.abc import Iterable, Mapping

from tenglab.bench.config import BY_HAND
from tenglab.errors import InputError
from tenglab.roles import Role

from .electrometers.keithley import DEVICES as ELECTROMETERS
from .generators.sources import DEVICES as GENERATORS
from .lcr_meters.meters import DEVICES as LCR_METERS
from .link.device import Device
from .scopes.keysight import InfiniiVision
from .scopes.rigol import Dho, Ds1000z
from .scopes.siglent import SdsHd
from .scopes.tektronix import Dpo3000, Mso5, Tds2000
from .source_meters.keithley import DEVICES as SOURCE_METERS
from .steppers.grbl import Grbl
from .steppers.tic import Tic
from .switches.keysight import DEVICES as SWITCHES

WAVEGEN = "keysight-wavegen"
"""No device of its own: the generator inside the InfiniiVision."""

DEVICES: Mapping[str, type[Device]] = {
    "keysight-infiniivision": InfiniiVision,
    "rigol-ds1000z": Ds1000z,
    "rigol-dho": Dho,
    "tektronix": Tds2000,
    "tektronix-dpo": Dpo3000,
    "tektronix-mso": Mso5,
    "siglent-sds": SdsHd,
    **LCR_METERS,
    "grbl": Grbl,
    "pololu-tic": Tic,
    **GENERATORS,
    **ELECTROMETERS,
    **SOURCE_METERS,
    **SWITCHES,
}

DEFAULTS: Mapping[Role, str] = {
    Role.SCOPE: "keysight-infiniivision",
    Role.LCR: "keysight-e4980",
    Role.STEPPER: "grbl",
    Role.GENERATOR: "keysight-33500",
    Role.VOLTMETER: "keithley-6514",
    Role.BATTERY: "keithley-2400",
    Role.SWITCH: "keysight-34970",
}


def choose(use: Iterable[str]) -> dict[Role, str]:
    """The name for each role: the default, one of `use`, or `manual`."""
    roles = {name: device.role for name, device in DEVICES.items()}
    roles[WAVEGEN] = Role.GENERATOR
    roles |= {f"{BY_HAND}:{role}": role for role in Role if role != Role.SCOPE}
    chosen: dict[Role, str] = {}
    for name in use:
        if name not in roles:
            raise InputError(f"{name!r} is not simulated; choose from {', '.join(roles)}")
        if chosen.setdefault(roles[name], name) != name:
            raise InputError(
                f"{chosen[roles[name]]} and {name} are both the {roles[name]}; use one of them"
            )
    names = {role: chosen.get(role, name).partition(":")[0] for role, name in DEFAULTS.items()}
    if names[Role.GENERATOR] == WAVEGEN and names[Role.SCOPE] != DEFAULTS[Role.SCOPE]:
        raise InputError(f"{WAVEGEN} is part of an InfiniiVision; leave out {names[Role.SCOPE]}")
    return names
