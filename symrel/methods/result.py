"""What every method returns."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from symrel.errors import InputError, brief
from symrel.problem import Problem
from symrel.values import FrozenMap


def plain(value: Any) -> Any:
    """`value` as data for strict JSON, with None for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if dataclasses.is_dataclass(value):
        held = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
        return {name: plain(item) for name, item in held.items() if not isinstance(item, Problem)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


@dataclass(frozen=True, kw_only=True)
class Result:
    """A failure probability, its reliability index, and the reasons to doubt them, if any."""

    method: str
    pf: float
    beta: float
    warnings: tuple[str, ...] = ()
    # The arguments that repeat the run, with `problem`.
    settings: Mapping[str, Any] = field(default=FrozenMap(), repr=False)
    problem: Problem = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Every field but the problem, as data for strict JSON: None stands for infinity and NaN."""
        return plain(self)


def named(problem: Problem, values: np.ndarray) -> Mapping[str, float]:
    """A vector by variable name."""
    return FrozenMap(zip(problem.names, (float(value) + 0.0 for value in values), strict=True))


def checked(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, got {brief(problem)}; for a file, use symrel.load")
    return problem
