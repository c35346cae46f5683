"""The cases of the published study, each profile at 30 lengths, and their reliability."""

from typing import Any

import numpy as np
import pandas as pd

import symrel as sr

from .catalogues import Catalogue
from .member import Member
from .model import beam
from .working import longest, nominal_columns

CODES = ("NBR8800:1986", "NBR8800:2003")
FY, PHI, STEPS = 34.5, 0.9, 30
# Columns that describe a case and are not inputs of the problem.
LABELS = ("slenderness", "Mn", "region")


def study_cases(profiles: Catalogue, code: str) -> pd.DataFrame:
    """Each profile at equal steps of Lb up to 1.5 λr ry, with its nominal resistance and region."""
    for profile in profiles.values():  # each must be within the code's scope
        member = Member.of(profile, 0, code, FY, 1, None, None)
    sections = profiles.cases()
    # Step 20 is λr itself, which the rules count as inelastic: rounding must not decide that.
    steps = np.arange(1, STEPS + 1) / STEPS * (1 - 1e-12)
    lengths = np.outer(longest(member.with_values(sections)), steps)
    cases = sections.loc[sections.index.repeat(STEPS)].reset_index(drop=True)
    cases["Lb"] = lengths.ravel()
    return cases.assign(**nominal_columns(member.with_values(cases)))


def study_problem(profiles: Catalogue, code: str) -> sr.Problem:
    """The problem that the cases vary."""
    return beam(next(iter(profiles.values())), 0, code=code, fy=FY, phi=PHI)


def reliability(profiles: Catalogue, code: str, n: Any, seed: int) -> pd.DataFrame:
    """A row for each case, with FORM's beta and direction cosines and the sampled beta."""
    problem, cases = study_problem(profiles, code), study_cases(profiles, code)
    sampled = answered(sr.sweep(problem, cases, "mc", labels=LABELS, n=n, seed=seed))
    form = answered(sr.sweep(problem, cases, labels=LABELS))
    return cases[["profile", "Lb", *LABELS]].assign(
        code=code,
        form_beta=form["beta"],
        sampled_beta=sampled["beta"],
        sampled_cov=sampled["cov"],
        n_design_points=form["n_design_points"],
        **form.filter(like="alpha."),
        form_warnings=form["warnings"],
        sampled_warnings=sampled["warnings"],
    )


def answered(results: pd.DataFrame) -> pd.DataFrame:
    """The results, unless a case has none: a summary of the rest would mislead."""
    failed = results[results["status"] != "ok"]
    if len(failed):
        first = failed.iloc[0]
        raise sr.AnalysisError(
            f"{len(failed)} of {len(results)} cases have no answer; the first is "
            f"{first['profile']} at Lb = {first['Lb']:g}: {first['warnings']}"
        )
    return results
