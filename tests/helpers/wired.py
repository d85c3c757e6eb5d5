"""A simulated bench with drivers on it, one role at a time, in process or served."""

from contextlib import ExitStack, closing

from tenglab.bench.bench_file import parse_bench
from tenglab.drivers.connect import Connector
from tenglab.roles import Role
from tenglab.sim_instruments.bench import SimulatedBench


class Wired(ExitStack):
    def __init__(self, *use, served=False, record=None, timeout=5.0, **bench):
        super().__init__()
        self.sim = self.enter_context(SimulatedBench(use=use, **bench))
        self.rig, self.devices, self._timeout = self.sim.rig, self.sim.devices, timeout
        text = self.enter_context(self.sim.serve()) if served else self.sim.bench_text
        self.config = parse_bench(text)
        backend = "@py" if served else self.sim.backend
        self.connector = self.enter_context(closing(Connector(backend, record)))

    def connect(self, role, **changes):
        table = self.config.instrument(Role(role))
        table = table.model_copy(update={"timeout": self._timeout, **changes})
        return self.connector.connect(Role(role), table)

    def wire(self, wiring):
        with self.rig.lock:
            self.rig.set_wiring(wiring)

    def panel(self, role, line):
        """Work an instrument behind its driver's back, and return what it answers."""
        with self.rig.lock:
            return self.devices[role].receive(line.encode() + b"\n").decode().strip()

    def power_cycle(self, role):
        with self.rig.lock:
            self.devices[role].power_cycle()


def yes(_question):
    return True


def no(_question):
    return False
