"""Problems with closed forms, shared by the tests of the design tools so that each compiles once."""

import numpy as np

import symrel as sr

TIE = sr.Problem(
    "fy - N/A",
    {"fy": sr.LogNormal(mean=25, cov=0.07), "N": sr.LogNormal(mean=210, cov=0.10)},
    {"A": 11.48},
)
UNIT = {"X": sr.Normal(mean=0, std=1), "Y": sr.Normal(mean=0, std=1)}
# beta = (10 a + c - 5) / hypot(2 a, 1), which never passes 5 as a grows.
LINEAR = sr.Problem(
    "a*R - S + c",
    {"R": sr.Normal(mean=10, std=2), "S": sr.Normal(mean=5, std=1)},
    {"a": 1, "c": 0, "unused": 3},
)
# The design point is the corner (a, b) while both are positive.
PARALLEL = sr.Problem("max(a - X, b - Y)", UNIT, {"a": 1, "b": 2})
# The design point is on the jump at X = a, until the plane Y = 5 is nearer.
CLIFF = sr.Problem("Piecewise((5 - Y, X < a), (-1, True))", UNIT, {"a": 1})
EDGE = sr.Problem("sqrt(a - X) + 5 - Y", UNIT, {"a": 1})


def tie_area(beta, strength=25, load=210):
    resistance, effect = np.log1p(0.07**2), np.log1p(0.10**2)
    return load / strength * np.exp(beta * np.sqrt(resistance + effect) + (resistance - effect) / 2)


def tie_beta(area, strength=25, load=210):
    spread = np.sqrt(np.log1p(0.07**2) + np.log1p(0.10**2))
    return np.log(area / tie_area(0, strength, load)) / spread
