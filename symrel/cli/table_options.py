"""Options of the subcommands that read a spreadsheet."""

from typing import Annotated

import typer

SheetName = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The worksheet of an xlsx file.")
]
Decimal = Annotated[
    str | None,
    typer.Option(
        "--decimal", metavar="MARK", help="The decimal mark, point or comma, where it is in doubt."
    ),
]
