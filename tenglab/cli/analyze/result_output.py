"""What every `analyze` command does with its result: print it, plot it and store it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tenglab.cli.cautions import cautions
from tenglab.cli.options import OUT_FILE, force_option, json_option
from tenglab.cli.output import origin, print_json, print_table, print_warnings, save_plot, say
from tenglab.quantity import Quantity
from tenglab.store.overwriting import require_free, require_plot_name, require_run_name

if TYPE_CHECKING:
    from tenglab.analysis.table import Table
    from tenglab.result import Result
    from tenglab.trace import Trace

_TABLE_SUFFIXES = (".csv", ".xlsx")
_CAUSES_SHOWN = 2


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

    def finish(
        self,
        result: Result,
        *,
        traces: Mapping[str, Trace] | None = None,
        source: str | Path | Sequence[Path] = (),
        warnings: Iterable[str] = (),
    ) -> None:
        """`traces` are stored as the run's raw data, and `warnings` join the result's own."""
        if "p_mean" in result.quantities:
            cautions().check_power(result.quantities["p_mean"].value)
        notes = dict.fromkeys([*cautions().slips, *warnings, *result.warnings])
        result = replace(result, warnings=tuple(notes))
        sources = [Path(source)] if isinstance(source, str | Path) else list(source)
        cautions().reads(*sources)
        if self.plot:
            save_plot(result.plot(), self.plot, dpi=200)
        if self.out:
            self._store(self.out, result, traces or {}, sources)
        if self.as_json:
            print_json(_as_object(result))
            return
        _print_for_people(result)
        for path in filter(None, (self.plot, self.out)):
            say(f"Wrote {path}")

    def _store(
        self, path: Path, result: Result, traces: Mapping[str, Trace], sources: list[Path]
    ) -> None:
        from tenglab.record import Header, Raw
        from tenglab.store import save_run

        context = click.get_current_context()
        options = {
            name: _as_data(value)
            for name, value in context.params.items()
            if value is not None and name not in _OWN_OPTIONS
        }
        header = Header(
            simulated=result.simulated,
            sample={"name": self.sample} if self.sample else {},
            plan={
                "procedure": f"analyze {context.info_name}",
                "files": [source.name for source in sources],
                "options": options,
            },
        )
        records = [result.to_record(raw=Raw(traces))]
        if path.suffix.lower() not in _TABLE_SUFFIXES:
            save_run(path, header, records, force=self.force)
            return
        from tenglab.report.export import export_run
        from tenglab.store.stored_run import unsaved_run

        name = sources[0] if len(sources) == 1 else Path(path.stem)
        export_run(unsaved_run(name, header, records), path, force=self.force)


_OWN_OPTIONS = [field.name for field in fields(Output)]
_OPTIONS = (
    json_option,
    click.option("--plot", type=OUT_FILE, help="Draw the result into a .png, .svg or .pdf file."),
    click.option(
        "--out",
        type=OUT_FILE,
        help="Store the result: .h5 for a run that `report` can draw, .xlsx or .csv.",
    ),
    click.option("--sample", help="The sample's name, kept in the stored run."),
    force_option,
)


def output_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that say where the result goes, and pass them on as one `output`."""

    @functools.wraps(command)
    def with_output(*args: Any, **options: Any) -> Any:
        output = Output(**{name: options.pop(name) for name in _OWN_OPTIONS})
        return command(*args, output=output, **options)

    decorated: Callable[..., Any] = with_output
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def _as_data(value: object) -> object:
    if isinstance(value, tuple | list):
        return [_as_data(item) for item in value]
    if isinstance(value, Quantity):
        return value.to_json()
    return value.name if isinstance(value, Path) else value


def _table_of(result: Result) -> Table | None:
    from tenglab.analysis.table import Tabulated

    return result.table if isinstance(result, Tabulated) else None


def _as_object(result: Result) -> dict[str, Any]:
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
