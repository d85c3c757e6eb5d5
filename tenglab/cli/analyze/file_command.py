"""A command that analyses one file, and so can be given many."""

from collections.abc import Callable
from typing import Any

import click

from tenglab.cli.analyze.result_output import Finding, Output, output_options
from tenglab.cli.cautions import cautions
from tenglab.cli.studies import SOURCES, StudyOptions, study_options
from tenglab.study.conditions import FED
from tenglab.study.listing import is_one_file

_MANY = "FILES may be several files, folders or patterns such as *.csv; each is analysed alone."


def many_files_options() -> list[click.Option]:
    return [
        *study_options(),
        click.Option(
            ["--use-frequency"],
            is_flag=True,
            help="Take each file's --frequency from its conditions.",
        ),
        click.Option(["--dry-run"], is_flag=True, help="Only show each file's conditions."),
    ]


class FileCommand(click.Command):
    """Its function takes one `file` and returns a `Finding`."""

    def __init__(self, name: str, params: list[click.Parameter], **kwargs: Any) -> None:
        self.needed = [p for p in params if p.required and p.name in FED.values()]
        """Options that a file's conditions may give in place of the command line."""
        for option in self.needed:
            option.required = False
        self.option_names = [str(option.name) for option in params]
        files = click.Argument(["files"], type=SOURCES, nargs=-1, required=True)
        params = [files, *params, *output_options(), *many_files_options()]
        super().__init__(name, params=params, **kwargs)
        self.help = f"{self.help}\n\n{_MANY}"

    def invoke(self, ctx: click.Context) -> int:
        options = dict(ctx.params)
        files, study = options.pop("files"), StudyOptions.taken_from(options)
        output = Output.taken_from(options)
        switches = {name: options.pop(name) for name in ("use_frequency", "dry_run")}
        if study or any(switches.values()) or not is_one_file(files):
            from tenglab.cli.analyze.many_files import Batch

            output.require_one_result()
            batch = Batch(self, self.needed, options, study, output, **switches)
            return batch.run(*batch.listed(files))
        for option in self.needed:
            if options[str(option.name)] is None:
                raise click.MissingParameter(ctx=ctx, param=option)
        cautions().reads(files[0])
        assert self.callback
        output.finish(self.callback(file=files[0], **options), {"file": files[0], **options})
        return 0


def file_command(function: Callable[..., Finding]) -> FileCommand:
    return click.command(cls=FileCommand)(function)
