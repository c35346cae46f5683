"""What the commands of the study share: their options, output and exit status."""

import argparse
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import symrel as sr

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def parser(module: str, description: str | None) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(
        prog=f"python -m symrel.models.steel.{module}", description=description
    )
    options.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the results")
    options.add_argument(
        "--profiles", nargs="+", metavar="NAME", help="only these profiles; all 51 by default"
    )
    return options


def run(
    work: Callable[[argparse.Namespace], None],
    options: argparse.ArgumentParser,
    words: Sequence[str] | None,
) -> int:
    """Do the work, and give the exit status of the `symrel` command."""
    arguments = options.parse_args(words)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments.out.mkdir(parents=True, exist_ok=True)
        work(arguments)
    except (sr.SymrelError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 3 if isinstance(error, sr.AnalysisError) else 2
    return 0


def markdown(table: "pd.DataFrame") -> str:
    """A table of text, aligned so that it also reads well on a terminal."""
    rows = [list(map(str, row)) for row in (table.columns, *table.to_numpy())]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows)


def save_figure(figure: "Figure", path: Path) -> None:
    """Write a PNG by way of a draft, so that a crash leaves the old file or the new one."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder) / path.name
        figure.savefig(draft, dpi=90, pil_kwargs={"optimize": True})
        draft.replace(path)
