"""Repeat the published reliability study of the Açominas W beams, and write its tables and figures."""

import argparse
import sys
from collections.abc import Sequence

import pandas as pd

import symrel as sr

from . import study_command, study_figures
from .catalogues import catalogue
from .study_cases import CODES, reliability
from .study_comparison import comparison


def by_region(results: pd.DataFrame) -> pd.DataFrame:
    """The least, mean and greatest beta by each method, for each code and region."""
    groups = results.groupby(["code", "region"])
    columns = {"cases": groups.size()}
    for method in ("form", "sampled"):
        for statistic in ("min", "mean", "max"):
            columns[f"{method}_{statistic}"] = groups[f"{method}_beta"].agg(statistic)
    return pd.DataFrame(columns).reset_index()


def _study(arguments: argparse.Namespace) -> None:
    profiles, out = catalogue(arguments.profiles), arguments.out
    results = pd.concat(
        [reliability(profiles, code, arguments.samples, arguments.seed) for code in CODES],
        ignore_index=True,
    )
    regions, compared = by_region(results), comparison(results, arguments.samples, arguments.seed)
    for name, table in {"cases": results, "regions": regions, "comparison": compared}.items():
        sr.write_table(table, out / f"{name}.csv")
    figures = {
        "beta": study_figures.beta_by_slenderness(results),
        "regions": study_figures.beta_by_region(results),
        "resistance": study_figures.nominal_resistance("W150x18.0", CODES),
    }
    for code, rows in results.groupby("code"):
        figures[f"cosines-{str(code)[-4:]}"] = study_figures.direction_cosines(rows)
    for name, figure in figures.items():
        study_command.save_figure(figure, out / f"steel-{name}.png")
    rounded = regions.map(lambda cell: f"{cell:.2f}" if isinstance(cell, float) else cell)
    print(study_command.markdown(rounded), study_command.markdown(compared), sep="\n\n")
    warned = (results[["form_warnings", "sampled_warnings"]] != "").sum()
    print(
        f"\n{len(results):,} cases. FORM warns of {warned.iloc[0]:,} and sampling of "
        f"{warned.iloc[1]:,}: see {out / 'cases.csv'}"
    )


def main(words: Sequence[str] | None = None) -> int:
    options = study_command.parser("study", __doc__)
    options.add_argument("-n", "--samples", type=float, default=1e5, help="a case; 1e5 by default")
    options.add_argument("--seed", type=int, default=1, help="fixes the random numbers")
    return study_command.run(_study, options, words)


if __name__ == "__main__":
    sys.exit(main())
