"""Writing runs for other programs: CSV, an Excel workbook, or a SPICE netlist."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from tenglab.errors import InputError
from tenglab.report.export_tables import tables, traces
from tenglab.store import StoredRun
from tenglab.store.atomic import replacing, require_file_name
from tenglab.store.overwriting import require_free, same_file
from tenglab.tables.sheets import Sheet, stacked
from tenglab.tables.spreadsheets import write_csv, write_workbook

Makers = Mapping[str, Callable[[], Sheet]]

ONLY_FOR_NETLISTS = "--circuit, --battery and --ideal are for the .cir of one run; leave them out"

_STACKED = ("results", "points", "steps", "budget", "about")


def export_run(
    run: StoredRun,
    out: Path,
    *,
    table: str | None = None,
    raw: str | None = None,
    force: bool = False,
    circuits: Sequence[str] = (),
    battery: float | None = None,
    ideal: bool = False,
) -> None:
    """Write what the ending of `out` asks for.

    A workbook gets every table and a CSV file `results`, unless `table` names one, or `raw` names
    a record whose traces to write. The last three arguments are those of `tenglab.spice.netlist`.
    """
    ending = out.suffix.lower()
    if ending not in (".csv", ".xlsx", ".cir"):
        raise InputError(f"cannot tell the format of {out}; end its name in .csv, .xlsx or .cir")
    if (table and raw) or (ending == ".cir" and (table or raw)):
        raise InputError("--table and --raw are for .csv and .xlsx; give at most one of them")
    if ending != ".cir" and (circuits or battery or ideal):
        raise InputError(ONLY_FOR_NETLISTS)
    _prepare(out, [run], force)
    if ending == ".cir":
        from tenglab.spice import netlist

        with replacing(out) as draft:
            draft.write_text(netlist(run, circuits, battery=battery, ideal=ideal), encoding="utf-8")
    elif raw:
        _write(out, {"traces": partial(traces, run, raw)}, "traces", "")
    else:
        _write(out, tables(run), table or "results" * (ending == ".csv"), f"{run.path} has")


def export_runs(
    runs: Sequence[StoredRun],
    together: Mapping[str, Sheet],
    out: Path,
    *,
    table: str | None = None,
    force: bool = False,
) -> None:
    """The sheets that set them `together`, then each kind of table with all runs' rows."""
    if (ending := out.suffix.lower()) not in (".csv", ".xlsx"):
        raise InputError(f"several runs go into a table, so end {out} in .csv or .xlsx")
    _prepare(out, runs, force)
    own = {str(run.path): tables(run) for run in runs}

    def of_all(name: str) -> Sheet:
        return stacked({path: made[name]() for path, made in own.items() if name in made}, "file")

    known: dict[str, Callable[[], Sheet]] = {
        name: partial(together.__getitem__, name) for name in together
    }
    known |= {n: partial(of_all, n) for n in _STACKED if any(n in made for made in own.values())}
    _write(out, known, table or next(iter(known)) * (ending == ".csv"), "these runs have")


def _prepare(out: Path, runs: Sequence[StoredRun], force: bool) -> None:
    if any(same_file(out, run.path) for run in runs):
        raise InputError(f"{out} is the run itself; choose another name")
    require_free(out, force)
    require_file_name(out)
    out.parent.mkdir(parents=True, exist_ok=True)


def _write(out: Path, known: Makers, table: str, who_has: str) -> None:
    """All the tables, unless one is named."""
    if table and table not in known:
        raise InputError(f"{who_has} no table {table!r}; choose from {', '.join(known)}")
    sheets = {name: known[name]() for name in ([table] if table else known)}
    with replacing(out) as draft:
        if out.suffix.lower() == ".xlsx":
            write_workbook(draft, sheets)
        else:
            write_csv(draft, sheets[table])
