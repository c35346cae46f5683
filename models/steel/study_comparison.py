"""The values that the CalREL study published, beside those computed here."""

from collections.abc import Iterator

import pandas as pd

import symrel as sr

from .model import beam
from .study_cases import CODES
from .working import resistance

# What is compared, the published value as printed, and the computed one.
Row = tuple[str, str, float]
_ALPHA = {"E": "-0.7290", "d": "-0.1495", "bf": "-0.5977", "tf": "-0.2948", "tw": "-0.0450"}
_COV = {"h": "0.02", "Ag": "0.02", "Wx": "0.03", "Zx": "0.03", "ry": "0.02", "It": "0.06"}
_REGION_BETA = {1: "1.7", 3: "1.3", 8: "1.8"}


def side_by_side(rows: list[Row], extra_digits: int = 1) -> pd.DataFrame:
    """A table of text. A value agrees if it rounds to the published one."""
    table = []
    for quantity, published, computed in rows:
        digits = len(published.partition(".")[2])
        difference = computed - float(published)
        shown = digits + extra_digits
        table.append(
            {
                "quantity": quantity,
                "published": published,
                "computed": f"{computed:.{shown}f}",
                "difference": f"{difference:+z.{shown}f}",
                "agrees": "yes" if abs(difference) <= 0.5 * 10**-digits else "no",
            }
        )
    return pd.DataFrame(table)


def comparison(results: pd.DataFrame, n: int, seed: int) -> pd.DataFrame:
    return side_by_side([*_worked_examples(n, seed), *_section_scatter(seed), *_ranges(results)])


def _worked_examples(n: int, seed: int) -> Iterator[Row]:
    case, result = "W360x44.0, Lb 545.37", sr.form(beam("W360x44.0", 545.37))
    yield f"{case}: Mn", "12834.55", resistance("W360x44.0", 545.37).Mn
    yield f"{case}: FORM β", "1.2264", result.beta
    for name, published in _ALPHA.items():
        yield f"{case}: α of {name}", published, result.alpha[name]

    case, problem = "W410x38.8, Lb 250", beam("W410x38.8", 250, phi=0.85)
    for label, name, published in (
        ("β1", "beta1_n", "969003.50"),
        ("β2", "beta2_n", "42026.64"),
        ("λr", "lambda_r_FLT_n", "125.76"),
        ("Mn", "Mn_n", "19544.40"),
    ):
        yield f"{case}: {label}", published, float(problem.evaluate(name=name))
    yield f"{case}: β at φ = 0.85, by FORM", "2.49", sr.form(problem).beta
    sampled = sr.monte_carlo(problem, 10 * n, seed=seed)
    yield f"{case}: β at φ = 0.85, by sampling", "2.49", sampled.beta

    for code, plastic, elastic in zip(CODES, ("42.66", "42.90"), ("161.44", "139.86"), strict=True):
        check = resistance("W150x18.0", 0, code=code).checks["FLT"]
        yield f"W150x18.0, {code}: λp", plastic, check.lambda_p
        yield f"W150x18.0, {code}: λr", elastic, check.lambda_r


def _section_scatter(seed: int) -> Iterator[Row]:
    problem = beam("W360x44.0", 545.37)
    points = sr.sample(problem, 100_000, seed=seed)[list(problem.names)].to_numpy()
    for name, published in _COV.items():
        values = problem.evaluate(points, name)
        yield f"W360x44.0: c.o.v. of {name}", published, values.std() / values.mean()


def _ranges(results: pd.DataFrame) -> Iterator[Row]:
    old, new = (results[results["code"] == code] for code in CODES)
    for region in sorted(_REGION_BETA.keys() & set(old["region"])):
        mean = old["sampled_beta"][old["region"] == region].mean()
        yield f"{CODES[0]}: mean sampled β, region {region}", _REGION_BETA[region], mean
    for code, rows, greatest in zip(CODES, (old, new), ("2.2", "1.9"), strict=True):
        yield f"{code}: least sampled β", "1.2", rows["sampled_beta"].min()
        yield f"{code}: greatest sampled β", greatest, rows["sampled_beta"].max()
