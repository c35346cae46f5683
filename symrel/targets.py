"""Target reliability indices from codes, and whether a result meets one.

The tables follow published studies and teaching material, not the standards' own texts.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from symrel.errors import InputError, brief, located
from symrel.probability.normal import beta_from_pf, pf_from_beta
from symrel.values import number, positive

__all__ = ["Target", "Verdict", "ansi_a58", "convert", "en1990", "jcss", "target", "verdict"]

_V = TypeVar("_V")

_JCSS = {
    "high": {"minor": 3.1, "moderate": 3.3, "large": 3.7, "serviceability": 1.3},
    "normal": {"minor": 3.7, "moderate": 4.2, "large": 4.4, "serviceability": 1.7},
    "low": {"minor": 4.2, "moderate": 4.4, "large": 4.7, "serviceability": 2.3},
}
_EN1990 = {"RC1": {1: 4.2, 50: 3.3}, "RC2": {1: 4.7, 50: 3.8}, "RC3": {1: 5.2, 50: 4.3}}
_A58 = {
    "gravity": (3.0, "gravity loads"),
    "wind": (2.5, "gravity with wind"),
    "counteracting": (2.0, "wind opposing gravity"),
}
# Beyond this index the probability underflows.
_LARGEST = 37.0
# A smaller positive number was almost surely meant as a probability.
_LEAST_PLAUSIBLE = 0.1
# A design solved for a target meets it, whichever way the last digits fell.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Target:
    """A reliability index to reach, its source, and its reference period if it has one."""

    beta: float
    source: str = ""
    years: float | None = None

    def __post_init__(self) -> None:
        beta = number(self.beta, "the target beta")
        if abs(beta) > _LARGEST:
            raise InputError(f"the target beta must lie within ±{_LARGEST:g}, got {beta:g}")
        vars(self)["beta"] = beta
        if self.years is not None:
            vars(self)["years"] = positive(self.years, "years")

    @property
    def pf(self) -> float:
        return pf_from_beta(self.beta)

    def over(self, years: float) -> "Target":
        """The same reliability over another reference period; see `convert`."""
        if self.years is None:
            raise InputError("this target has no reference period; give it years")
        source = f"{self.source or 'target'}, converted from {_period(self.years)}"
        return Target(convert(self.beta, from_years=self.years, to_years=years), source, years)

    def to_dict(self) -> dict[str, Any]:
        return {"beta": self.beta, "pf": self.pf, "source": self.source, "years": self.years}

    def __float__(self) -> float:
        return self.beta

    def __str__(self) -> str:
        notes = [note for note in (self.source, self.years and _period(self.years)) if note]
        return f"{self.beta:.4g}" + (f" ({', '.join(notes)})" if notes else "")


@dataclass(frozen=True, kw_only=True)
class Verdict:
    target: Target
    beta: float
    # None where the result's interval has the target inside it.
    met: bool | None
    beta_ci: tuple[float, float] | None = None
    # The result's own: a verdict is no surer than the result.
    warnings: tuple[str, ...] = ()

    @property
    def margin(self) -> float:
        """Beta less the target."""
        return self.beta - self.target.beta

    def to_dict(self) -> dict[str, Any]:
        def strict(value: float) -> float | None:
            return value if math.isfinite(value) else None

        return {
            "target": self.target.to_dict(),
            "met": self.met,
            "beta": strict(self.beta),
            "margin": strict(self.margin),
            "beta_ci": self.beta_ci and [strict(end) for end in self.beta_ci],
            "warnings": list(self.warnings),
            "text": str(self),
        }

    def __bool__(self) -> bool:
        return self.met is True

    def __str__(self) -> str:
        low, high = self.beta_ci or (self.beta, self.beta)
        if self.beta_ci and math.isinf(self.beta):
            subject = f"beta > {low:.3f}" if self.beta > 0 else f"beta < {high:.3f}"
        elif self.met is None and self.beta_ci:
            subject = f"beta = {self.beta:.3f}, with a 95% interval of {low:.3f} to {high:.3f},"
        else:
            close = self.met is False and self.margin > -1e-3
            subject = f"beta = {self.beta:.{6 if close else 3}f}"
        verb = {True: "meets", False: "misses", None: "may or may not meet"}[self.met]
        caveat = ", but the result has warnings" if self.warnings and self.met is not None else ""
        return f"{subject} {verb} the target of {self.target}{caveat}."


def _period(years: float) -> str:
    return "1 year" if years == 1 else f"{years:g} years"


def _entry(table: Mapping[str, _V], key: object, what: str) -> tuple[str, _V]:
    for name, value in table.items():
        if name.lower() == str(key).strip().lower():
            return name, value
    raise InputError(f"{what} must be one of {', '.join(table)}, got {brief(key)}")


def jcss(cost: str, consequences: str) -> Target:
    """The one-year target of the JCSS Probabilistic Model Code.

    Args:
        cost: The relative cost of safety: "high", "normal" or "low".
        consequences: Of an ultimate limit state, "minor", "moderate" or "large"; or
            "serviceability", for an irreversible serviceability limit state.
    """
    cost, row = _entry(_JCSS, cost, "the cost of safety")
    kind, beta = _entry(row, consequences, "the consequences")
    state = "irreversible serviceability" if kind == "serviceability" else f"{kind} consequences"
    return Target(beta, f"JCSS, {cost} cost of safety, {state}", 1)


def en1990(reliability_class: str, years: float) -> Target:
    """The ultimate target of EN 1990 for "RC1", "RC2" or "RC3", over 1 or 50 years."""
    name, row = _entry(_EN1990, reliability_class, "the reliability class")
    period = number(years, "years")
    if period not in row:
        raise InputError(f"EN 1990 has targets for 1 and 50 years, not {period:g}")
    return Target(row[int(period)], f"EN 1990 {name}", period)


def ansi_a58(loads: str) -> Target:
    """The fifty-year target behind ANSI A58, for "gravity", "wind" or "counteracting" loads."""
    _, (beta, described) = _entry(_A58, loads, "the loads")
    return Target(beta, f"ANSI A58, {described}", 50)


def _as_number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _bare(beta: float) -> Target:
    found = Target(beta)
    if 0 < found.beta < _LEAST_PLAUSIBLE:
        raise InputError(
            f"the target {found.beta:g} looks like a probability; give its reliability index, "
            f"beta_from_pf({found.beta:g}) = {beta_from_pf(found.beta):.4f}"
        )
    return found


def target(spec: Target | float | str) -> Target:
    """A target from a number, or text: "3.8", "EN1990:RC2:50", "JCSS:normal:moderate", "A58:wind"."""
    if isinstance(spec, Target):
        return spec
    if not isinstance(spec, str):
        return _bare(spec)
    if (beta := _as_number(spec)) is not None:
        return _bare(beta)
    code, *fields = spec.split(":")
    with located(f"target {brief(spec)}"):
        match re.sub(r"[\W_]", "", code).upper(), fields:
            case "EN1990", [name, years] if (period := _as_number(years)) is not None:
                return en1990(name, period)
            case "JCSS", [cost, consequences]:
                return jcss(cost, consequences)
            case "A58" | "ANSIA58", [loads]:
                return ansi_a58(loads)
        raise InputError(
            "expected a number such as 3.8, EN1990:CLASS:YEARS, JCSS:COST:CONSEQUENCES or A58:LOADS"
        )


def verdict(result: Any, target: Target | float | str) -> Verdict:
    """Whether a result meets a target. Its variables must be for the target's reference period."""
    goal = _parse(target)
    if not hasattr(result, "beta"):
        raise InputError(f"expected a result with a beta, got {brief(result)}")
    beta, interval = float(result.beta), getattr(result, "beta_ci", None)
    low, high = map(float, (beta, beta) if interval is None else interval)
    least = goal.beta - _ROUNDING
    warnings = getattr(result, "warnings", ())
    if isinstance(warnings, str):  # a row of a sweep
        warnings = [warnings] if warnings else []
    return Verdict(
        target=goal,
        beta=beta,
        met=True if low >= least else False if high < least else None,
        beta_ci=None if interval is None else (low, high),
        warnings=tuple(warnings),
    )


_parse = target


def convert(beta: float, *, from_years: float, to_years: float) -> float:
    """Beta over another reference period, if failures in different years are independent.

    That holds where a variable load dominates. Otherwise beta changes less with the period.
    """
    beta = Target(beta).beta
    ratio = positive(to_years, "to_years") / positive(from_years, "from_years")
    per_period = math.log1p(-pf_from_beta(beta)) if beta > 0 else math.log(pf_from_beta(-beta))
    log_survival = ratio * per_period
    if log_survival > -math.log(2):
        return beta_from_pf(-math.expm1(log_survival))
    return -beta_from_pf(math.exp(log_survival))
