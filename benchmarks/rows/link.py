"""A setting with its error check, beside a plain query, on the served simulated LCR meter."""

from contextlib import closing

from harness import Row, median_seconds

from tenglab.bench.bench_file import parse_bench
from tenglab.drivers.connect import Connector
from tenglab.roles import Role
from tenglab.sim_instruments.bench import SimulatedBench


def measure() -> list[Row]:
    with SimulatedBench() as bench, bench.serve() as text, closing(Connector("@py")) as connector:
        link = connector.connect(Role.LCR, parse_bench(text).lcr).link
        checked = median_seconds(lambda: link.set(":FREQ 36100"), repeats=2000)
        plain = median_seconds(lambda: link.query(":FREQ?"), repeats=2000)
    return [Row("A setting plus its error check", "a plain query", checked, plain, "s", 3)]
