"""What every `analyze` command does with its result: print it, plot it and store it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import click

from tenglab.cli.cautions import cautions
from tenglab.cli.options import OUT_FILE, force_option, json_option
from tenglab.cli.output import origin, print_json, print_table, print_warnings, save_plot, say
from tenglab.errors import InputError
from tenglab.quantity import Quantity
from tenglab.store.overwriting import require_free, require_plot_name, require_run_name

if TYPE_CHECKING:
    from tenglab.analysis.table import Table
    from tenglab.result import Result
    from tenglab.trace import Trace

_TABLE_SUFFIXES = (".csv", ".xlsx")
_CAUSES_SHOWN = 2


@dataclass(frozen=True)
class Finding:
    """A result, with what it came from."""

    result: Result
    traces: Mapping[str, Trace] | Callable[[], Mapping[str, Trace]] = field(default_factory=dict)
    """To store as a run's raw data. Those of a long log are read only if they are wanted."""
    sources: Sequence[Path] = ()
    warnings: Sequence[str] = ()
    """The reader's."""

    def with_all_warnings(self) -> Result:
        """The command line's slips, then the reader's, then its own."""
        if power := self.result.quantities.get("p_mean"):
            cautions().check_power(power.value)
        notes = dict.fromkeys([*cautions().slips, *self.warnings, *self.result.warnings])
        return replace(self.result, warnings=tuple(notes))


@dataclass(frozen=True)
class Output:
    """Where the user wants the result."""

    as_json: bool = False
    out: Path | None = None
    force: bool = False
    plot: Path | None = None
    sample: str | None = None

    def __post_init__(self) -> None:
        if self.plot:
            require_plot_name(self.plot, self.force)
        if self.out:
            if self.out.suffix.lower() not in _TABLE_SUFFIXES:
                require_run_name(
                    self.out, "end --out in .h5, .xlsx or .csv, and use --plot to draw"
                )
            require_free(self.out, self.force)

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> Self:
        return cls(**{own.name: options.pop(own.name) for own in fields(cls)})

    def require_one_result(self) -> None:
        for flag, path, instead in (("plot", self.plot, "figures"), ("out", self.out, "table")):
            if path:
                raise InputError(f"--{flag} is for one file's result; for a study, use --{instead}")

    def finish(self, finding: Finding, options: Mapping[str, Any]) -> None:
        """`options` are stored with a run, as what was asked for."""
        result = finding.with_all_warnings()
        written = self.write(replace(finding, result=result), options)
        if self.as_json:
            print_json(as_object(result))
            return
        _print_for_people(result)
        for path in written:
            say(f"Wrote {path}")

    def write(self, finding: Finding, options: Mapping[str, Any]) -> list[Path]:
        cautions().reads(*finding.sources)
        if self.plot:
            save_plot(finding.result.plot(), self.plot, dpi=200)
        if self.out:
            self._store(self.out, finding, options)
        return [path for path in (self.plot, self.out) if path]

    def _store(self, path: Path, finding: Finding, options: Mapping[str, Any]) -> None:
        from tenglab.record import Header, Raw
        from tenglab.store import save_run

        result, sources, context = finding.result, finding.sources, click.get_current_context()
        header = Header(
            simulated=result.simulated,
            sample={"name": self.sample} if self.sample else {},
            plan={
                "procedure": f"analyze {context.info_name}",
                "files": [source.name for source in sources],
                "options": {name: _as_data(v) for name, v in options.items() if v is not None},
            },
        )
        if path.suffix.lower() not in _TABLE_SUFFIXES:
            traces = finding.traces() if callable(finding.traces) else finding.traces
            save_run(path, header, [result.to_record(raw=Raw(traces))], force=self.force)
            return
        from tenglab.report.export import export_run
        from tenglab.store.stored_run import unsaved_run

        name = sources[0] if len(sources) == 1 else Path(path.stem)
        export_run(unsaved_run(name, header, [result.to_record()]), path, force=self.force)


def output_options() -> list[click.Parameter]:
    """Those that `Output.taken_from` takes."""

    @click.command()
    @json_option
    @click.option("--plot", type=OUT_FILE, help="Draw the result into a .png, .svg or .pdf file.")
    @click.option(
        "--out",
        type=OUT_FILE,
        help="Store the result: .h5 for a run that `report` can draw, .xlsx or .csv.",
    )
    @click.option("--sample", help="The sample's name, kept in the stored run.")
    @force_option
    def holder() -> None:
        pass

    return holder.params


def _as_data(value: object) -> object:
    if isinstance(value, tuple | list):
        return [_as_data(item) for item in value]
    if isinstance(value, Quantity):
        return value.to_json()
    return value.name if isinstance(value, Path) else value


def _table_of(result: Result) -> Table | None:
    from tenglab.analysis.table import Tabulated

    return result.table if isinstance(result, Tabulated) else None


def as_object(result: Result) -> dict[str, Any]:
    data: dict[str, Any] = {"results": result.quantities, **result.labels}
    data["warnings"] = list(result.warnings)
    if table := _table_of(result):
        data[table.name] = list(table.rows())
    return data


def _print_for_people(result: Result) -> None:
    say(result.title + origin(result.simulated))
    rows = [(name, value, _relative_errors(value)) for name, value in result.quantities.items()]
    print_table([*rows, *((name, value, "") for name, value in result.labels.items())])
    if (table := _table_of(result)) and table.name == "points":
        say()
        print_table([list(table.columns), *(list(row.values()) for row in table.rows())])
    print_warnings(result.warnings)


def _relative_errors(quantity: Quantity) -> str:
    """The largest causes of uncertainty, each as a share of the value."""
    if not quantity.value:
        return ""
    largest = [(c, u) for c, u in quantity.budget()[:_CAUSES_SHOWN] if u > quantity.u / 10]
    return ", ".join(f"{cause} {_percent(u / abs(quantity.value))}" for cause, u in largest)


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g} %"
