"""The example in docs/drivers.md, as a package of its own."""

import re
import sys
import tomllib
from pathlib import Path

import pytest

from helpers.wired import Wired, yes
from tenglab import plugins
from tenglab.errors import InputError, LinkError
from tenglab.roles import Role

PAGE = (Path(__file__).parents[2] / "docs" / "drivers.md").read_text(encoding="utf-8")


@pytest.fixture
def bench(tmp_path, monkeypatch):
    blocks = dict(re.findall(r"```(python|toml)\n(.*?)```", PAGE, re.DOTALL))
    (tmp_path / "acme_fg1.py").write_text(blocks["python"], encoding="utf-8")
    ((group, points),) = tomllib.loads(blocks["toml"])["project"]["entry-points"].items()
    points["broken"] = "no_such_module:Driver"
    installed = tmp_path / "tenglab_acme-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: tenglab-acme\nVersion: 1.0\n")
    lines = [f"[{group}]", *(f"{name} = {target}" for name, target in points.items())]
    (installed / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(tmp_path)
    plugins._entry_points.cache_clear()
    with Wired() as wired:
        wired.devices["generator"].idn = "ACME,FG-1,SIMULATED,1.0"
        yield wired
    plugins._entry_points.cache_clear()
    sys.modules.pop("acme_fg1", None)


def test_the_example_is_found_by_its_identity_and_meets_the_contract(bench):
    generator = bench.connect("generator")
    assert generator.identity.driver == "acme-fg1"
    assert len(list(bench.connector.checks(Role.GENERATOR, generator, yes))) == 4
    bench.power_cycle("generator")
    with pytest.raises(LinkError):
        generator.sine(1e4, 2.0)
    generator.recover()
    generator.sine(1e4, 2.0)
    assert bench.rig.source.amplitude == pytest.approx(2.0, rel=0.01)


def test_a_plug_in_that_does_not_load_is_named(bench):
    with pytest.raises(InputError, match="broken does not load"):
        bench.connect("generator", driver="broken")
