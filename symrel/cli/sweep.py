"""`symrel sweep`."""

import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from symrel.cli import options, output
from symrel.cli.table_options import Decimal, SheetName
from symrel.errors import AnalysisError, InputError
from symrel.methods.registry import method_key

if TYPE_CHECKING:
    import pandas as pd

_ROWS_LISTED = 5


def sweep(
    file: options.File,
    table: Annotated[
        Path,
        typer.Option(metavar="CASES", help="CSV or xlsx, with columns such as A and fy.mean."),
    ],
    method: options.Method = "form",
    out: Annotated[
        Path | None,
        typer.Option(metavar="RESULTS", help="A .csv or .xlsx file; CSV on stdout by default."),
    ] = None,
    sheet: SheetName = None,
    decimal: Decimal = None,
    labels: Annotated[
        list[str] | None,
        typer.Option(
            "--label", metavar="COLUMN", help="Carry along a column that is not an input."
        ),
    ] = None,
    samples: options.Samples = None,
    seed: options.Seed = None,
    target_cov: options.TargetCov = None,
    settings: options.Settings = None,
    search: options.Search = True,
    formula: options.Formula = "hohenbichler",
    workers: options.Workers = None,
    device: options.Device = None,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
) -> None:
    """Analyse a problem for each row of a table."""
    from symrel.cli.cases import read_cases
    from symrel.design.sweep import sweep as run_sweep
    from symrel.files.problem_file import files_named_in
    from symrel.files.tables import check_destination, table_text, write_table

    method, n = method_key(method), options.sample_count(samples)
    problem = options.load_problem(file, settings)
    sources = [file, table, *files_named_in(file)]
    _check_apart("--checkpoint", checkpoint, sources)
    _check_apart("--out", out, [*sources, *filter(None, [checkpoint])])
    if out is not None:
        check_destination(out)
    cases = read_cases(table, problem, sheet=sheet, decimal=decimal, labels=labels or ())
    for name in {setting.partition("=")[0].strip() for setting in settings or ()} & {*cases.inputs}:
        raise InputError(f"'{name}' is given both by --set and by the table")
    with output.progress_bar("cases") as progress:
        results = run_sweep(
            problem,
            cases.inputs,
            method,
            search=search,
            formula=formula,
            progress=progress,
            **options.given(n=n, seed=seed, target_cov=target_cov, checkpoint=checkpoint),
            **options.given(workers=workers, device=device, client=scheduler),
        )
    if seed is None and "seed" in results.attrs:
        print(f"seed: {results.attrs['seed']}", file=sys.stderr)
    results = cases.with_results(results)
    if out is None:
        print(output.printable(table_text(results, decimal)), end="")
    else:
        write_table(results, out, decimal=decimal or ".")
    _report_failures(results, cases.lines)


def _check_apart(option: str, path: Path | None, others: list[Path]) -> None:
    if path is None:
        return
    for other in others:
        try:
            is_same = path.samefile(other)
        except (OSError, ValueError):
            is_same = path.absolute() == other.absolute()
        if is_same:
            raise InputError(f"{option} would overwrite {other}; choose another file")


def _report_failures(results: "pd.DataFrame", lines: list[int]) -> None:
    rows = list(zip(lines, results["status"], results["warnings"], strict=True))
    failed = [row for row in rows if row[1] != "ok"]
    notes = [f"row {line}: {reason}" for line, _, reason in failed[:_ROWS_LISTED]]
    if doubted := sum(status == "ok" and bool(reason) for _, status, reason in rows):
        notes.append(f"{doubted:,} of {len(rows):,} rows have an answer with warnings")
    counts = Counter(status for _, status, _ in failed)
    causes = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    if 0 < len(failed) < len(rows):
        notes.append(f"{len(failed):,} of {len(rows):,} rows failed ({causes})")
    output.print_warnings(notes)
    if len(failed) == len(rows):
        raise AnalysisError(f"no row has an answer ({causes})")
