import importlib
import subprocess
import sys

import pytest

from tenglab.old_paths import MOVED, RENAMED

# The loose modules of release e9d86ed.
RELEASED = """advice aligned atomic bench benchcheck benchfile benchlock circuits clock config
console_window errors export export_tables findings given interrupts job lazy_exports loss_fit
measurements methods paper plan plugins prediction prompts pytest_plugin quantity reanalyze record
result roles run spice stored_harvesters summary summary_text trace units verdict wiring"""


@pytest.mark.parametrize("old", sorted({*RELEASED.split(), *MOVED}))
def test_an_old_path_leads_to_the_module_itself(old):
    module = importlib.import_module(f"tenglab.{old}")
    assert module is importlib.import_module(f"tenglab.{MOVED.get(old, old)}")
    assert module.__spec__.name == module.__name__
    assert all(hasattr(module, name) for name in RENAMED.get(old, ()))


def test_every_form_of_import_works_in_a_fresh_process():
    script = """
import tenglab.drivers.rigol_scope
from tenglab import verdict
from tenglab.config import Table
from tenglab.job import Plan
from tenglab.bench import Bench
from tenglab.summary import summarize
from tenglab.drivers.scopes.rigol import RigolDho
assert tenglab.drivers.rigol_scope.RigolDho is RigolDho and callable(verdict.agreement)
"""
    subprocess.run([sys.executable, "-W", "error", "-c", script], check=True)
