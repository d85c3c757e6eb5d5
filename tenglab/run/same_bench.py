"""What must not have changed when a run is resumed."""

from tenglab.bench import Bench
from tenglab.bench.bench_file import parse_bench
from tenglab.bench.config import BenchConfig
from tenglab.errors import InputError
from tenglab.record import Header


def require_same_bench(header: Header, bench: Bench) -> None:
    """Addresses may differ; instruments, parts and motion may not."""
    remedy = "put it back as it was, or start a new run"
    for role, before in header.instruments.items():
        now = bench.identities.get(role)
        if now and now.description != before.description:
            raise InputError(
                f"the {role} was {before.description!r} and is now {now.description!r}; {remedy}"
            )
    stored = parse_bench(header.bench_text, "the run's bench file")
    # A further circuit may have been given parts, since the run cannot have used them.
    used = {c: p for c, p in bench.config.circuits.items() if c.in_paper or c in stored.circuits}
    config = bench.config.model_copy(update={"circuits": used})
    for table in ("motion", "parts", "circuits", "divider", "sensors"):
        if getattr(stored, table) != getattr(config, table):
            raise InputError(f"[{table}] in the bench file has changed since the run; {remedy}")
    if stored.loads != bench.config.loads:
        raise InputError(f"the resistor box's loads have changed since the run; {remedy}")
    if _meter_loads(stored) != _meter_loads(bench.config):
        raise InputError(f"the scope's or the voltmeter's resistance has changed; {remedy}")
    if stored.sample.area != bench.config.sample.area:
        raise InputError(f"[sample] area has changed since the run; {remedy}")


def _meter_loads(config: BenchConfig) -> tuple[object, ...]:
    return tuple(
        t and t.loading for t in (config.scope, config.recorder)
    ), config.voltmeter and config.voltmeter.resistance
