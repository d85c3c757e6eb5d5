"""Characterize triboelectric nanogenerators, at the bench or from files."""

import os.path
from typing import TYPE_CHECKING

from tenglab import old_paths
from tenglab.lazy_exports import lazy_exports
from tenglab.version import __version__ as __version__

# In a checkout, drivers/ and its siblings lie beside this folder and not inside it.
_root = os.path.dirname(__path__[0])  # noqa: PTH120 - pathlib would slow every start
if os.path.isdir(f"{_root}/sim_instruments"):  # noqa: PTH112
    __path__.append(_root)
old_paths.install()

if TYPE_CHECKING:
    from tenglab.bench import Bench
    from tenglab.bench.prompts import Operator, Prompt
    from tenglab.errors import InputError, MeasurementError, TenglabError, UnitError
    from tenglab.files import read
    from tenglab.quantity import Quantity
    from tenglab.record import QuantityLabel, Raw
    from tenglab.result import Result
    from tenglab.roles import Channel, Trigger
    from tenglab.run import Run
    from tenglab.run.methods import method
    from tenglab.store import open_run
    from tenglab.study import Study
    from tenglab.trace import Trace

__all__ = [
    "Bench",
    "Channel",
    "InputError",
    "MeasurementError",
    "Operator",
    "Prompt",
    "Quantity",
    "QuantityLabel",
    "Raw",
    "Result",
    "Run",
    "Study",
    "TenglabError",
    "Trace",
    "Trigger",
    "UnitError",
    "method",
    "open_run",
    "read",
]

_HOMES = {
    "Bench": "bench",
    "Channel": "roles",
    "InputError": "errors",
    "MeasurementError": "errors",
    "Operator": "bench.prompts",
    "Prompt": "bench.prompts",
    "Quantity": "quantity",
    "QuantityLabel": "record",
    "Raw": "record",
    "Result": "result",
    "Run": "run",
    "Study": "study",
    "TenglabError": "errors",
    "Trace": "trace",
    "Trigger": "roles",
    "UnitError": "errors",
    "method": "run.methods",
    "open_run": "store",
    "read": "files",
}
__getattr__, __dir__ = lazy_exports(__name__, _HOMES)
