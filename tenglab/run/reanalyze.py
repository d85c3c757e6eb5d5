"""Working a stored run out again from its raw data."""

from dataclasses import replace
from pathlib import Path

from tenglab import plugins
from tenglab.bench.bench_file import parse_bench
from tenglab.bench.config import BenchConfig
from tenglab.errors import InputError
from tenglab.record import GIVEN, Raw
from tenglab.run.methods import METHODS, Notebook
from tenglab.store import RunWriter, StoredRun

_SET_AT_THE_BENCH = (
    ("scope", "probe"),
    ("scope", "channels"),
    ("motion", "stroke"),
    ("motion", "frequency"),
    ("motion", "press"),
    ("lcr", "accuracy"),
    ("voltmeter", "accuracy"),
    ("calibration", "skip"),
)


def reanalyze(run: StoredRun, out: Path, bench_text: str, *, force: bool = False) -> None:
    """Write a new run with the same raw data, and the parts in this bench file."""
    if not run.header.bench_text:
        raise InputError(f"{run.path} was made from files; run `tenglab analyze` on them again")
    if out.exists() and out.samefile(run.path):
        raise InputError("reanalysis never replaces its source; give --out another name")
    for name in plugins.names("procedures"):
        plugins.load("procedures", name)  # which registers its methods
    notebook = Notebook(parse_bench(bench_text), {})
    _refuse_what_raw_data_fixes(parse_bench(run.header.bench_text), notebook.config)
    described = notebook.config.sample.model_dump(exclude_none=True, exclude={"name"})
    header = replace(run.header, bench_text=bench_text, sample={**run.header.sample, **described})
    writer = RunWriter.create(out, header, force=force)
    try:
        writer.note(f"reanalysed from {run.path.name}")
        for record in run.records:
            raw = run.raw(record.key)
            if record.kind in METHODS and GIVEN not in raw.settings and raw != Raw():
                fresh = METHODS[record.kind](raw, notebook, record.key).to_record()
                record = replace(
                    record,
                    results=fresh.results,
                    quantity_labels=fresh.quantity_labels,
                    labels=fresh.labels,
                    curves=fresh.curves,
                    warnings=fresh.warnings,
                )
            elif raw.traces and record.results:
                writer.warn(f"{record.key} is copied unchanged, since its method is a script's own")
            writer.commit(replace(record, raw=raw))
            notebook.records[record.key] = record
        writer.finish(run.status, run.error)
    except Exception as error:
        writer.finish("failed", str(error))
        raise
    finally:
        writer.close()


def _refuse_what_raw_data_fixes(old: BenchConfig, new: BenchConfig) -> None:
    """These acted while measuring. A change would be shown in the new run, and have no effect."""
    for table, key in _SET_AT_THE_BENCH:
        before, after = (getattr(getattr(config, table), key, None) for config in (old, new))
        if before != after:
            raise InputError(
                f"[{table}] {key} took effect while measuring, so it cannot be corrected "
                "afterwards; leave it as it was, or measure again"
            )
