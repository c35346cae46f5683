"""Repeat the published calibration of the resistance factor φ, and write its tables and figure."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

import symrel as sr

from . import study_command, study_figures
from .catalogues import Catalogue, catalogue
from .model import beam
from .study_cases import CODES, FY, LABELS, PHI, answered, study_cases
from .study_comparison import Row, side_by_side
from .working import resistance

TARGETS = (2.0, 2.5, 3.0)
_BANDS = {2: (70, 140)}
# φ for each of the targets, by region and band of slenderness.
PUBLISHED = {
    "1": (0.87, 0.82, 0.77),
    "2, λ < 70": (0.88, 0.83, 0.79),
    "2, 70 <= λ < 140": (0.89, 0.85, 0.81),
    "2, λ >= 140": (0.87, 0.85, 0.83),
    "3": (0.84, 0.81, 0.78),
    "8": (0.88, 0.83, 0.78),
}


def factors(profiles: Catalogue, approach: str = "cosines") -> pd.DataFrame:
    """φ for each case of the study and each target, with the beta that it really achieves."""
    cases = study_cases(profiles, CODES[0])
    # The study took its direction cosines at the code's own design moment.
    cases["Md"] = PHI * cases["Mn"]
    first = cases.iloc[0]
    problem = beam(profiles[first["profile"]], 0, code=CODES[0], fy=FY, Md=first["Md"])
    found = sr.resistance_factor(
        problem, "Md", TARGETS, nominal="Mn", approach=approach, cases=cases, labels=LABELS
    )
    kept = ["profile", "Lb", *LABELS, "target_beta", "phi", "design_resistance", "beta", "warnings"]
    return answered(found)[kept]


def factor_table(found: pd.DataFrame) -> pd.DataFrame:
    """For each group and target: the mean φ, the published one, and the range of beta achieved."""

    def grouped(column: str, statistic: str) -> Any:
        values = found.assign(phi=found[column], λ=found["slenderness"])
        table = sr.resistance_factor_table(values, band="λ", edges=_BANDS, statistic=statistic)
        return table.unstack()

    mean = grouped("phi", "mean")
    published = [PUBLISHED[group][TARGETS.index(target)] for group, target in mean.index]
    columns = {
        "cases": grouped("phi", "count"),
        "published": published,
        "computed": mean,
        "difference": mean - published,
        "beta_min": grouped("beta", "min"),
        "beta_max": grouped("beta", "max"),
    }
    return pd.DataFrame(columns, index=mean.index).reset_index()


def _worked_example() -> Iterator[Row]:
    nominal = resistance("W360x44.0", 545.37, phi=PHI)
    problem = beam("W360x44.0", 545.37, Md=nominal.Md)
    published = {1.5: "0.88", 2.0: "0.84", 2.5: "0.81", 3.0: "0.78"}
    found = sr.resistance_factor(
        problem, "Md", list(published), nominal=nominal.Mn, approach="cosines"
    ).set_index("target_beta")
    for target, phi in published.items():
        yield f"W360x44.0, Lb 545.37: φ for β = {target}", phi, found["phi"][target]
    yield "its Mn at u = 2.5 α", "10403.64", found["design_resistance"][2.5]
    yield "its β under that moment", "2.4999", found["beta"][2.5]


def _calibration(arguments: argparse.Namespace) -> None:
    found, out = factors(catalogue(arguments.profiles), arguments.approach), arguments.out
    table, example = factor_table(found), side_by_side(list(_worked_example()))
    for name, each in {"phi-cases": found, "phi": table, "phi-example": example}.items():
        sr.write_table(each, out / f"{name}.csv")
    study_command.save_figure(study_figures.factors_by_slenderness(found), out / "steel-phi.png")
    formats = {"published": ".2f", "computed": ".3f", "difference": "+z.3f"}
    for name, spec in (formats | dict.fromkeys(("beta_min", "beta_max"), ".2f")).items():
        table[name] = [format(value, spec) for value in table[name]]
    print(study_command.markdown(example), study_command.markdown(table), sep="\n\n")


def main(words: Sequence[str] | None = None) -> int:
    options = study_command.parser("calibration", __doc__)
    options.add_argument(
        "--approach",
        choices=("cosines", "form"),
        default="cosines",
        help="from the direction cosines, as published, or solved for the target",
    )
    return study_command.run(_calibration, options, words)


if __name__ == "__main__":
    sys.exit(main())
