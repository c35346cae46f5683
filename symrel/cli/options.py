"""Arguments that several subcommands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from symrel.errors import InputError, brief, located
from symrel.methods.registry import METHODS

if TYPE_CHECKING:
    from symrel.problem import Problem

File = Annotated[Path, typer.Argument(metavar="FILE", help="A problem file.", show_default=False)]
Method = Annotated[
    str, typer.Option("--method", "-m", metavar="NAME", help=f"One of: {', '.join(METHODS)}.")
]
Samples = Annotated[
    str | None,
    typer.Option(
        "-n", "--samples", metavar="N", help="Samples, such as 1e8; with --cov, the most."
    ),
]
Seed = Annotated[int | None, typer.Option(metavar="S", help="Fixes the random numbers.")]
TargetCov = Annotated[
    float | None,
    typer.Option("--cov", metavar="COV", help="Stop at this c.o.v. of pf, such as 0.01."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Change a number, such as A=12 or fy.cov=0.1."
    ),
]
Search = Annotated[
    bool,
    typer.Option(
        "--search/--one-start", help="Whether FORM and SORM look for other design points."
    ),
]
Formula = Annotated[
    str, typer.Option(metavar="NAME", help="SORM: hohenbichler, breitung or tvedt.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Workers = Annotated[int | None, typer.Option(metavar="K", help="Threads; all cores by default.")]
Device = Annotated[
    str | None, typer.Option(metavar="KIND", help="cpu or gpu; a GPU by default, if any.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
]
Checkpoint = Annotated[
    Path | None, typer.Option(help="Keep the progress in this file, and resume from it.")
]


def sample_count(text: str | None) -> int | None:
    from symrel import limits
    from symrel.values import whole

    try:
        value = None if text is None else float(text)
    except ValueError:
        raise InputError(f"-n must be a number such as 1000000 or 1e6, got {brief(text)}") from None
    return None if value is None else whole(value, "-n", most=limits.SAMPLES)


def load_problem(file: Path, settings: list[str] | None) -> "Problem":
    from symrel.files.problem_file import load

    problem, values = load(file), {}
    with located("--set"):
        for setting in settings or ():
            name, _, text = setting.partition("=")
            try:
                values[name.strip()] = float(text)
            except ValueError:
                raise InputError(
                    f"expected NAME=NUMBER with a decimal point, got {brief(setting)}"
                ) from None
        return problem.with_values(values) if values else problem


def given(**arguments: Any) -> dict[str, Any]:
    """The arguments that are not None."""
    return {name: value for name, value in arguments.items() if value is not None}
