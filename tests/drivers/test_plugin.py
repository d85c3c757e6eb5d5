"""The example in docs/drivers.md, as a package of its own."""

import pytest

from helpers.other_package import example, installed
from helpers.wired import Wired, yes
from tenglab.errors import InputError, LinkError
from tenglab.roles import Role


@pytest.fixture
def bench(tmp_path):
    source, entry_points = example("drivers.md")
    entry_points["tenglab.drivers"]["broken"] = "no_such_module:Driver"
    with installed(tmp_path, {"acme_fg1": source}, entry_points), Wired() as wired:
        wired.devices["generator"].idn = "ACME,FG-1,SIMULATED,1.0"
        yield wired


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
