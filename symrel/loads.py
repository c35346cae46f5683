"""Load combinations, the maxima of loads over time, and combination factors."""

from symrel.design.combinations import Permanent, Variable, combinations
from symrel.design.load_cases import combination_factors, ferry_borges, turkstra
from symrel.design.maxima import maximum

__all__ = [
    "Permanent",
    "Variable",
    "combination_factors",
    "combinations",
    "ferry_borges",
    "maximum",
    "turkstra",
]
