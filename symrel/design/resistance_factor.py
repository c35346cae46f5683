"""The factor φ on a nominal resistance that gives a target beta against a fixed load."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from symrel import limits, targets
from symrel.arithmetic import HOST
from symrel.design.batch import Inputs
from symrel.design.betas import betas
from symrel.design.cases import case_table, joined
from symrel.design.fractile import fractiles
from symrel.design.inputs import TARGET, table_inputs
from symrel.design.solve import solve_cases
from symrel.design.sweep import sweep
from symrel.design.sweep_rows import INVALID, NO_ANSWER
from symrel.errors import AnalysisError, InputError, brief, listing, suggestion
from symrel.methods.registry import accepts, method_key, method_named
from symrel.methods.result import checked
from symrel.probability.normal import pf_from_beta
from symrel.probability.streams import checked_seed
from symrel.problem import Problem
from symrel.runtime.devices import host_device
from symrel.symbolic.evaluate import evaluate
from symrel.values import name_of, number, positive, whole

if TYPE_CHECKING:
    import pandas as pd

_APPROACHES = ("exact", "cosines", "fractile")
# The samples below a fractile: by default, and at the least.
_BELOW, _FEWEST_BELOW = 1000, 10


def resistance_factor(
    problem: Problem,
    load: Any,
    beta: Any,
    *,
    nominal: Any,
    approach: str = "exact",
    cases: Any = None,
    labels: Collection[str] = (),
    method: str | None = None,
    search: bool = True,
    n: int | None = None,
    seed: int | None = None,
) -> "pd.DataFrame":
    """φ for each case and target, where the limit state is a resistance less the parameter `load`.

    The columns are those of the cases, then "target_beta", "phi" and "design_resistance" (φ times
    the nominal), then those of a `sweep` with the load at that resistance: its "beta" is the one
    really achieved.

    Args:
        beta: A target, or a list of them.
        nominal: The nominal resistance: a number, or the name of a column of the cases or of a
            parameter.
        approach: "exact" solves for the load by FORM. "cosines" takes the resistance at beta times
            the alpha of the problem as given. "fractile" takes the sampled resistance at Φ(-beta),
            and adds its 95% interval as "phi_low" and "phi_high".
        cases, labels: A table as for `sweep`; a dict holds its columns.
        method: What measures the achieved beta: FORM by default, but importance sampling, with
            other random numbers, for a fractile.
        n: The samples for a fractile; by default enough to put 1,000 below it.
    """
    import pandas as pd

    load = name_of(load)
    if load not in checked(problem).parameters:
        raise InputError(
            f"the load {brief(load)} is not a parameter{suggestion(load, problem.parameters)}"
        )
    if approach not in _APPROACHES:
        raise InputError(f"approach must be one of {', '.join(_APPROACHES)}, got {brief(approach)}")
    if n is not None and approach != "fractile":
        raise InputError("n is for the approach 'fractile'")
    listed = beta if isinstance(beta, list | tuple | np.ndarray) else [beta]
    aims = np.array([targets.target(each).beta for each in listed])
    if not len(aims):
        raise InputError("there are no targets")
    method = method_key(method or ("is" if approach == "fractile" else "form"))
    table = pd.DataFrame(index=[0]) if cases is None else case_table(cases, grid=False)
    if TARGET in table:
        raise InputError(f"give the targets as beta, not as a column '{TARGET}'")
    nominals = _nominals(problem, table, nominal)
    inputs = {load: np.full(len(table), problem.parameters[load])}
    named = [name_of(nominal)] if _is_name(nominal) else []
    inputs |= table_inputs(problem, table, [*labels, *named])
    _check_form(problem, inputs, load, nominals)

    seed, extra = checked_seed(seed), {}
    case = np.repeat(np.arange(len(table)), len(aims))
    each = {name: values[case] for name, values in inputs.items()}
    wanted = np.tile(aims, len(table))
    if approach == "fractile":
        estimates, reasons = _by_fractile(problem, inputs, load, aims, n, seed)
        design, low, high = estimates.reshape(-1, 3).T
        extra = {"phi_low": low / nominals[case], "phi_high": high / nominals[case]}
    else:
        found = betas(problem, inputs, (), search, host_device())
        design = _margin(problem, each, found.alpha[case] * wanted[:, None]) + each[load]
        reasons = found.reasons
    results = None
    if approach == "exact":
        starts = np.where(np.isfinite(design), design, nominals[case])
        unsolved = pd.DataFrame({**each, load: starts, TARGET: wanted})
        results = solve_cases(problem, load, unsolved, search=search).iloc[:, unsolved.shape[1] :]
        design = results.pop("value").to_numpy()
        reasons = np.where(np.isnan(design), results["warnings"], "")
    else:
        reasons = reasons[case]
    if results is None or method != "form":
        seeded = {"seed": (seed + 1) % 2**63} if accepts(method_named(method), "seed") else {}
        loaded = pd.DataFrame(each | {load: design})
        results = sweep(problem, loaded, method, search=search, **seeded).iloc[:, len(each) :]
    columns = {name: results[name].to_numpy(copy=True) for name in results}
    invalid = _faults(problem, inputs)
    for row in np.flatnonzero(~np.isfinite(design)):
        columns["status"][row] = INVALID if case[row] in invalid else NO_ANSWER
        columns["warnings"][row] = reasons[row] or "the resistance has no value at the target"
    design = np.where(np.isfinite(design), design, np.nan)
    factors = {TARGET: wanted, "phi": design / nominals[case], **extra, "design_resistance": design}
    repeated = table.iloc[case]
    if any(table.index.names) or not pd.api.types.is_integer_dtype(table.index):
        repeated = repeated.reset_index(allow_duplicates=True)
    result = joined(repeated.reset_index(drop=True), factors | columns)
    result.attrs.update(approach=approach, method=method)
    if approach == "fractile" or "cov" in result:
        result.attrs["seed"] = seed
    return result


def _is_name(nominal: Any) -> bool:
    return isinstance(nominal, str) or getattr(nominal, "is_symbol", False)


def _nominals(problem: Problem, table: "pd.DataFrame", nominal: Any) -> np.ndarray:
    if _is_name(nominal):
        name = name_of(nominal)
        if name in table:
            return np.array([positive(cell, f"the nominal '{name}'") for cell in table[name]])
        if name not in problem.parameters:
            hint = suggestion(name, [*table, *problem.parameters])
            raise InputError(f"the nominal {brief(name)} is no column or parameter{hint}")
        nominal = problem.parameters[name]
    return np.full(len(table), positive(nominal, "nominal"))


def _faults(problem: Problem, inputs: Inputs) -> dict[int, str]:
    return {case: why for (case,), why in problem._binding.bind(HOST, inputs).faults().items()}


def _margin(problem: Problem, inputs: Inputs, u: np.ndarray) -> np.ndarray:
    """g at a point of standard space for each case."""
    bound = problem._binding.bind(HOST, inputs)
    with np.errstate(all="ignore"):
        x = bound.layout.to_physical(HOST, bound.state, u.T)
        return evaluate(problem._program.plan, x, bound.state.parameters, HOST)[0]


def _check_form(problem: Problem, inputs: Inputs, load: str, nominals: np.ndarray) -> None:
    some = {name: values[:64] for name, values in inputs.items()}
    scale = nominals[:64]
    for shift in (-1.0, 0.5):
        u = np.full((len(scale), len(problem.names)), shift)
        first, second = (
            _margin(problem, some | {load: share * scale}, u) + share * scale
            for share in (0.6, 0.9)
        )
        if (np.abs(first - second) > 1e-9 * (scale + np.abs(first))).any():
            raise InputError(
                f"the limit state must be a resistance less '{load}', with '{load}' nowhere else; "
                "for random loads use partial_factors or calibrate"
            )


def _by_fractile(
    problem: Problem, inputs: Inputs, load: str, aims: np.ndarray, n: int | None, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The resistance by (case, target, estimate or end of its interval), and why a case has none."""
    shares = np.array([*map(pf_from_beta, aims)])
    rarest = max(min(shares.min(), 1 - shares.max()), 1e-300)
    n = (
        math.ceil(min(max(_BELOW / rarest, 1e5), 1e9))
        if n is None
        else whole(n, "n", most=limits.SAMPLES)
    )
    if n * rarest < _FEWEST_BELOW:
        raise InputError(
            f"{n:,} samples are too few for a fractile of {rarest:.2g}: "
            f"give n of at least {_FEWEST_BELOW / rarest:.2g}"
        )
    bound, faults = problem._binding.bind(HOST, inputs), _faults(problem, inputs)
    program, loads = problem._program_for(bound.layout), inputs[load]
    estimates = np.full((len(loads), len(aims), 3), np.nan)
    for case in np.setdiff1d(np.arange(len(loads)), list(faults)):
        estimates[case] = fractiles(program, bound.state.take(case), shares, n, seed) + loads[case]
    return estimates, np.array([faults.get(case, "") for case in range(len(loads))], object)


def resistance_factor_table(
    factors: "pd.DataFrame",
    by: str = "region",
    *,
    band: str | None = None,
    edges: Sequence[float] | Mapping[Any, Sequence[float]] = (),
    statistic: str = "mean",
) -> "pd.DataFrame":
    """A row of φ for each target, with a column for each group of the cases.

    Args:
        factors: From `resistance_factor`.
        by: The column that names a case's group.
        band: A column, such as a slenderness, that splits groups further.
        edges: Where to split, each edge belonging to the band above it: a list for every group,
            or a mapping from some groups to their lists.
        statistic: "mean", "median", "min", "max", "std" or "count".
    """
    import pandas as pd

    if not isinstance(factors, pd.DataFrame):
        raise InputError(f"expected the table of resistance_factor, got {brief(factors)}")
    for name in (TARGET, "phi", by, *([band] if band else [])):
        if name not in factors:
            raise InputError(
                f"the table has no column {brief(name)}{suggestion(str(name), factors)}"
            )
        if name != "phi" and factors[name].isna().any():
            raise InputError(f"the column '{name}' has empty cells")
    statistics = ("mean", "median", "min", "max", "std", "count")
    if statistic not in statistics:
        raise InputError(f"statistic must be one of {listing(statistics)}, got {brief(statistic)}")
    if bool(band) != bool(len(edges)):
        raise InputError("band and edges go together")
    if missing := int(factors["phi"].isna().sum()):
        raise AnalysisError(
            f"{missing} of {len(factors)} rows have no phi; see their warnings, and drop them first"
        )
    columns = {}
    for group, rows in factors.groupby(by):
        label = f"{group:g}" if isinstance(group, float) else str(group)
        cuts = edges.get(group, ()) if isinstance(edges, Mapping) else edges
        ends = [-math.inf, *sorted({number(cut, "an edge") for cut in cuts}), math.inf]
        for low, high in itertools.pairwise(ends):
            inside = rows[(rows[band] >= low) & (rows[band] < high)] if len(cuts) else rows
            if len(inside):
                name = f"{label}, {_band_name(str(band), low, high)}" if len(cuts) else label
                columns[name] = inside.groupby(TARGET)["phi"].agg(statistic)
    return pd.DataFrame(columns).rename_axis(columns=by)


def _band_name(band: str, low: float, high: float) -> str:
    if math.isinf(low):
        return f"{band} < {high:g}"
    return f"{band} >= {low:g}" if math.isinf(high) else f"{low:g} <= {band} < {high:g}"
