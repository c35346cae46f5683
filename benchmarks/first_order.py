"""FORM on one case and on the 1,530 of the steel study, and the time of that whole study."""

import tempfile

import numpy as np
import openturns as ot
import pandas as pd

import symrel as sr
from benchmarks import harness, rival_numpy, rival_openturns, rival_pystra
from benchmarks.harness import figure, python, seconds, table
from symrel.models import steel
from symrel.models.steel.study_cases import CODES, LABELS, PHI, study_cases, study_problem


def single() -> None:
    problem = harness.problem("steel_beam")
    joint = rival_openturns.distribution(problem)
    event = rival_openturns.event(rival_openturns.function(problem), joint)
    runs = {
        "symrel, one start": lambda: sr.form(problem, search=False),
        "symrel, with the search for other design points": lambda: sr.form(problem),
        "OpenTURNS, one start": lambda: rival_openturns.form(event, joint),
    }
    if rival_pystra.AVAILABLE:
        runs["Pystra, one start"] = lambda: rival_pystra.form(problem, rival_numpy.steel_beam)
    rows = (
        [name, figure(1e3 * seconds(run)), figure(1e3 * seconds(run, 20))]
        for name, run in runs.items()
    )
    table("FORM on steel_beam alone, milliseconds", ["Tool", "First call", "Later calls"], rows)


def _openturns_loop(problem: sr.Problem, cases: pd.DataFrame) -> np.ndarray:
    """The formulas of steel_beam.toml, parsed once, with each design moment worked out beforehand."""
    parsed = rival_openturns.function(harness.problem("steel_beam"), parametric=True)
    statistics = {
        name: (each.arguments["bias"], each.arguments["cov"])
        for name, each in problem.variables.items()
    }
    betas = []
    for case in cases.to_dict("records"):
        values = {**problem.parameters, **case}
        means = {name: bias * values[f"{name}_n"] for name, (bias, _) in statistics.items()}
        joint = ot.JointDistribution(
            [
                rival_openturns.marginal("lognormal", mean, mean * statistics[name][1])
                for name, mean in means.items()
            ]
        )
        g = ot.ParametricFunction(
            parsed, [7, 8, 9], [values["R"], values["Lb"], PHI * values["Mn"]]
        )
        betas.append(sr.beta_from_pf(rival_openturns.form(rival_openturns.event(g, joint), joint)))
    return np.array(betas)


def sweep() -> None:
    profiles = steel.catalogue()
    problem, cases = study_problem(profiles, CODES[0]), study_cases(profiles, CODES[0])
    found: dict[str, np.ndarray] = {}

    def ours(search: bool) -> None:
        found["symrel"] = sr.sweep(problem, cases, labels=LABELS, search=search)["beta"].to_numpy()

    first = seconds(lambda: ours(False))
    one, searched = seconds(lambda: ours(False), 5), seconds(lambda: ours(True), 5)
    theirs = seconds(lambda: found.update(rival=_openturns_loop(problem, cases)))
    rows = [
        ("OpenTURNS, a loop with one start each", theirs),
        ("symrel, one start each", one),
        ("symrel, with the default search", searched),
        ("symrel, one start each, with compilation", first),
        ("symrel, default search, with compilation", first - one + searched),
    ]
    table(
        f"FORM on the {len(cases):,} cases of the 1986 steel study",
        ["Run", "Seconds", "Lead"],
        ([name, figure(taken), f"{figure(theirs / taken)}×"] for name, taken in rows),
    )
    difference = found["rival"] - found["symrel"]
    print(
        f"\nOpenTURNS agrees within 0.001 in {(abs(difference) < 1e-3).sum():,} cases, stops at a farther "
        f"point in {(difference >= 1e-3).sum():,}, at a nearer one in {(difference <= -1e-3).sum():,}, "
        f"and has no answer in {np.isnan(difference).sum():,}."
    )


def study() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = (
            [
                module,
                figure(
                    seconds(
                        lambda m=module: python("-m", m, "--out", folder, SYMREL_CACHE_DIR="off")
                    )
                ),
            ]
            for module in ("symrel.models.steel.study", "symrel.models.steel.calibration")
        )
        table(
            "Whole commands, start-up, compilation and figures included",
            ["python -m", "Seconds"],
            rows,
        )
