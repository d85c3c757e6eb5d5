"""The shape that docs/architecture.md and docs/python.md promise."""

import importlib
import inspect
import re
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = ("tenglab", "drivers", "procedures", "sim_instruments", "data")
FOLDERS = sorted({file.parent for top in SOURCES for file in (ROOT / top).rglob("*.py")})
PUBLIC_TABLE = (ROOT / "docs/python.md").read_text("utf-8").partition("## What is public")[2]
PUBLIC = re.findall(r"^\| `(tenglab[\w.]*)` \|", PUBLIC_TABLE, re.MULTILINE)


def test_no_folder_holds_more_than_20_modules():
    assert [folder for folder in FOLDERS if len(list(folder.glob("*.py"))) > 20] == []


def test_every_folder_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    names = (".".join(folder.relative_to(ROOT).parts) for folder in FOLDERS)
    expected = {name if name.startswith("tenglab") else f"tenglab.{name}" for name in names}
    assert set(listed["packages"]) == expected


def functions_of(module):
    for thing in (getattr(module, name) for name in module.__all__):
        methods = inspect.getmembers(thing, inspect.isroutine) if inspect.isclass(thing) else []
        for function in (thing, *(method for name, method in methods if name[0] != "_")):
            if inspect.isroutine(function) and (
                getattr(function, "__module__", "") or ""
            ).startswith("tenglab"):
                yield function


@pytest.mark.parametrize("name", PUBLIC)
def test_each_parameter_of_a_public_function_is_documented(name):
    module = importlib.import_module(name)
    assert set(module.__all__) <= set(dir(module))
    undocumented = [
        f"{function.__qualname__}({parameter})"
        for function in functions_of(module)
        for parameter in inspect.signature(function).parameters
        if parameter != "self" and f"    {parameter}: " not in (inspect.getdoc(function) or "")
    ]
    assert undocumented == []
