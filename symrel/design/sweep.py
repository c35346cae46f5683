"""One problem over a grid or a table of cases."""

import contextlib
import hashlib
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from symrel import limits
from symrel.design.batch import Inputs, chunks
from symrel.design.cases import case_inputs, case_table, joined
from symrel.design.sweep_rows import Columns, Rows
from symrel.errors import InputError
from symrel.methods.registry import accepts, method_key, method_named
from symrel.methods.result import checked
from symrel.methods.sorm import checked_formula
from symrel.probability.streams import checked_seed
from symrel.problem import Problem
from symrel.runtime.checkpoint import Checkpoint
from symrel.runtime.execution import Execution, RunOptions
from symrel.values import positive, whole

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    problem: Problem,
    cases: Any,
    method: str = "form",
    *,
    grid: bool = True,
    labels: Collection[str] = (),
    search: bool = True,
    formula: str = "hohenbichler",
    n: int | None = None,
    seed: int | None = None,
    target_cov: float | None = None,
    **options: Unpack[RunOptions],
) -> "pd.DataFrame":
    """A row of results for each case, from one compilation.

    A case that fails has NaN for its numbers, and says why in `status` and `warnings`. All cases
    take the same random numbers, so each equals a run of its own with that seed.

    Args:
        cases: A DataFrame or a list of dicts with a case in each row, or a dict of lists, which is
            a grid of every combination. The names are those of `Problem.with_values`.
        method: Any `--method` of the command line.
        grid: False reads a dict of lists as the columns of a table.
        labels: Numeric columns to carry along that are not inputs. Text columns always are.
        search, formula: As for `form` and `sorm`.
        n, seed, target_cov: As for the samplers.
    """
    table, execution = case_table(cases, grid), Execution.of(options)
    inputs = case_inputs(checked(problem), table, labels)
    checkpoint, method = Checkpoint(execution.checkpoint), method_key(method)
    function, settings = method_named(method), dict[str, Any]()
    if method in ("form", "sorm"):
        settings |= {"search": bool(search), "formula": checked_formula(formula)}
    if accepts(function, "seed"):
        settings["seed"] = checked_seed(checkpoint.seed(seed))
        if n is not None or (method == "mc" and target_cov is None):
            settings["n"] = whole(10**6 if n is None else n, "n", most=limits.SAMPLES)
        if target_cov is not None:
            settings["target_cov"] = positive(target_cov, "target_cov")
    elif n is not None or target_cov is not None:
        raise InputError(f"the method '{method}' draws no samples; did you mean the method 'mc'?")
    results = joined(table, _run(Rows(problem, method, settings), inputs, execution, checkpoint))
    results.attrs.update(method=method, **settings)
    return results


def _run(rows: Rows, inputs: Inputs, execution: Execution, checkpoint: Checkpoint) -> Columns:
    values = np.array(list(inputs.values()), "<f8")
    total, done = values.shape[1], 0
    columns = rows.blank(total)

    def put(part: Any) -> int:
        end = done + len(part["status"])
        for name in columns.keys() & part.keys():
            columns[name][done:end] = part[name]
        return end

    def progress() -> dict[str, list[Any]]:
        return {name: column[:done].tolist() for name, column in columns.items()}

    if checkpoint.path is not None:
        cases = [list(inputs), hashlib.sha256(values.tobytes()).hexdigest()]
        job = {
            "cases": cases,
            "method": rows.method,
            **dict.fromkeys(("n", "target_cov")),
            **rows.settings,
        }
        if saved := checkpoint.resume(rows.problem._identity(), **job):
            done = put(saved)
    try:
        with contextlib.closing(execution.map(rows, chunks(inputs, rows.size, done))) as parts:
            for _, part in parts:
                done = put(part)
                checkpoint.save(progress)
                execution.report(done, total)
    except KeyboardInterrupt:
        if not done:
            raise
        columns["warnings"][done:] = "partial result: the sweep was interrupted"
    checkpoint.save(progress, now=True)
    return columns
