"""The `symrel` command. Each subcommand imports what it needs only when it runs."""

import sys
from typing import Annotated

import typer

import symrel
from symrel.cli import check, devices, models, new, run, solve, sweep
from symrel.errors import InputError, SymrelError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for _command in (
    run.run,
    solve.solve,
    sweep.sweep,
    new.new,
    check.check,
    models.models,
    devices.devices,
):
    app.command()(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"symrel {symrel.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """The probability that a limit state g(X) is zero or less.

    Exit status: 0 a result, 2 bad input, 3 no answer to trust.
    """


def main() -> None:
    from symrel.cli.output import printable
    from symrel.runtime import cache

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    cache.enable()
    try:
        app(prog_name="symrel")
    except SymrelError as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
