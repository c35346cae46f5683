"""Generated problems with known probabilities, for the tests and the coverage benchmark.

Each is set up in standard space, then rotated, and given marginals of mixed families and scales
whose exact inverses are part of the formula. None of that changes its probability.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import integrate, stats

import symrel as sr

tail = stats.norm.sf


class Known(NamedTuple):
    problem: sr.Problem
    pf: float


def disguised(formula: str, size: int, pf: float, seed: int = 0, rotated: int = 0) -> Known:
    """`formula` is in v1, v2, ..., of which the first `rotated` are mixed from all variables."""
    random, variables, definitions = np.random.default_rng(seed), {}, {}
    for i in range(1, size + 1):
        unit = 10.0 ** int(random.integers(-6, 7))
        standard = f"u{i}" if rotated else f"v{i}"
        if i % 2:
            variables[f"x{i}"] = sr.Normal(mean=5 * unit, std=unit)
            definitions[standard] = f"x{i}/{unit} - 5"
        else:
            variables[f"x{i}"] = sr.LogNormal(mu_log=np.log(unit), sigma_log=0.25)
            definitions[standard] = f"4*log(x{i}/{unit})"
    rotation = np.linalg.qr(random.standard_normal((size, size))).Q
    for row in range(rotated):
        definitions[f"v{row + 1}"] = " + ".join(
            f"{c:.17g}*u{i + 1}" for i, c in enumerate(rotation[row])
        )
    scaled = f"{10.0 ** int(random.integers(-6, 7))}*({formula})"
    return Known(sr.Problem(scaled, variables, definitions=definitions), float(pf))


def terms(pattern: str, first: int, last: int, between: str = " + ") -> str:
    return between.join(pattern.format(f"v{i}") for i in range(first, last + 1))


def _mean_over(distribution: object, function: Callable[[float], float]) -> float:
    edges = np.concatenate(
        [distribution.ppf(np.logspace(-30, -0.4, 60)), distribution.isf(np.logspace(-0.4, -30, 60))]
    )
    pieces = itertools.pairwise(edges)
    return sum(
        integrate.fixed_quad(lambda x: distribution.pdf(x) * function(x), a, b, n=30)[0]
        for a, b in pieces
    )


def plane(size: int = 50, beta: float = 7.0, seed: int = 0) -> Known:
    return disguised(f"{beta} - v1", size, tail(beta), seed, rotated=1)


def paraboloid(
    size: int = 10, beta: float = 4.5, curvature: float = 0.3, seed: int = 0, bent: int = 0
) -> Known:
    bent = bent or size - 1
    pf = _mean_over(stats.chi2(bent), lambda q: tail(beta + curvature * q / 2))
    formula = f"{beta} - v1 + {curvature / 2}*({terms('{}^2', 2, bent + 1)})"
    return disguised(formula, size, pf, seed, rotated=bent + 1 if size <= 40 else 0)


def outside_sphere(size: int = 10, pf: float = 1e-9, seed: int = 0) -> Known:
    return disguised(f"{stats.chi2.isf(pf, size)} - ({terms('{}^2', 1, size)})", size, pf, seed)


def series(size: int = 20, beta: float = 5.5, seed: int = 0) -> Known:
    betas = beta + np.linspace(0, 0.5, size)
    margins = ", ".join(f"{1 + i % 7}*({b} - v{i + 1})" for i, b in enumerate(betas))
    pf = -np.expm1(np.log1p(-tail(betas)).sum())
    return disguised(f"min({margins})", size, pf, seed, rotated=size if size <= 20 else 0)


def parallel(size: int = 6, beta: float = 2.0, seed: int = 0) -> Known:
    formula = f"max({terms(f'{beta} - {{}}', 1, size, ', ')})"
    return disguised(formula, size, tail(beta) ** size, seed, rotated=size)


def two_of_five(beta: float = 3.8, seed: int = 0) -> Known:
    formula = f"kth_smallest(2, {terms(f'{beta} - {{}}', 1, 5, ', ')})"
    return disguised(formula, 5, stats.binom.sf(1, 5, tail(beta)), seed, rotated=5)


def _ball(size: int, distance: float, radius: float) -> tuple[str, float]:
    """The squared distance from a point on the negative v1 axis, and the probability of a ball there."""
    return f"(v1 + {distance})^2 + {terms('{}^2', 2, size)}", stats.ncx2.cdf(
        radius**2, size, distance**2
    )


def far_ball(size: int = 3, seed: int = 0) -> Known:
    """A small region with most of the probability, opposite a plane that the slope leads to."""
    squared, pf = _ball(size, 4.0, 0.5)
    return disguised(
        f"min(4.8 - v1, 100*({squared} - 0.25))", size, pf + tail(4.8), seed, rotated=size
    )


def hidden_well(size: int = 2, seed: int = 0) -> Known:
    """The same, but smooth: no branch and no slope tells of the small region."""
    squared, pf = _ball(size, 4.0, 0.3)
    formula = f"(4.6 - v1)*(1 - exp(30*(0.09 - ({squared}))))"
    return disguised(formula, size, pf + tail(4.6), seed, rotated=size)


def needle(seed: int = 0) -> Known:
    """The nearest design point has next to none of the probability."""
    squared, pf = _ball(4, 1.5, 0.01)
    return disguised(f"min(5 - v1, {squared} - 1e-4)", 4, pf + tail(5), seed, rotated=4)


def saddle(level: float = 18.0, seed: int = 0) -> Known:
    pf = 2 * integrate.quad(lambda x: stats.norm.pdf(x) * tail(level / x), 0.1, 15, epsabs=0)[0]
    return disguised(f"{level} - v1*v2", 4, pf, seed, rotated=2)


def slab(seed: int = 0) -> Known:
    return disguised("abs(v1 - 4) - 0.002", 5, tail(3.998) - tail(4.002), seed, rotated=1)


def step(seed: int = 0) -> Known:
    """g is flat on both sides of a jump."""
    formula = "Piecewise((-1, v1 > 4 and v2 > 3), (1, True))"
    return disguised(formula, 6, tail(4) * tail(3), seed, rotated=2)


def misleading_slope(size: int = 30, seed: int = 0) -> Known:
    formula = "min(5.5 - v1, Piecewise((8 + 0.01*v2, v2 < 4.7), (50*(5 - v2), True)))"
    return disguised(formula, size, tail(5.5) + tail(5), seed, rotated=2)


def undefined_region(seed: int = 0) -> Known:
    return disguised("6 - v1 + 0*sqrt(5.2 + v2)", 12, tail(6) + tail(5.2), seed, rotated=2)


def waves(seed: int = 0) -> Known:
    grid = np.linspace(-9, 9, 20001)
    pf = np.trapezoid(stats.norm.pdf(grid) * tail(6 + np.sin(5 * grid)), grid)
    return disguised("6 + sin(5*v2) - v1", 2, pf, seed, rotated=2)


def nearly_certain(seed: int = 0) -> Known:
    return disguised("abs(v1) - 5", 3, 1 - 2 * tail(5), seed, rotated=1)


def any_of_many(size: int = 100, seed: int = 0) -> Known:
    pf = -np.expm1(size * np.log1p(-2 * tail(6)))
    return disguised(f"6 - max({terms('abs({})', 1, size, ', ')})", size, pf, seed)


def gamma_sum(size: int = 20, pf: float = 1e-10, upper: bool = False) -> Known:
    """Exponential and gamma variables of one scale, whose sum is a gamma variable."""
    variables = {
        f"v{i}": sr.Gamma(shape=2.5, scale=3) if i % 4 == 0 else sr.Exponential(scale=3)
        for i in range(1, size + 1)
    }
    total, law = terms("{}", 1, size), stats.gamma(size + 1.5 * (size // 4), scale=3)
    return Known(
        sr.Problem(
            f"{law.isf(pf)} - ({total})" if upper else f"{total} - {law.ppf(pf)}", variables
        ),
        pf,
    )


def weakest_link(pf: float = 1e-7) -> Known:
    """Weibull strengths in series, under a Gumbel load."""
    load, scale = stats.gumbel_r(10, 1.5), 12 * (4 / pf) ** (1 / 8)
    variables = {f"v{i}": sr.Weibull(shape=8, scale=scale) for i in range(1, 5)}
    exact = _mean_over(load, lambda s: -np.expm1(-4 * (np.maximum(s, 0) / scale) ** 8))
    formula = f"min({terms('{}', 1, 4, ', ')}) - S"
    return Known(sr.Problem(formula, variables | {"S": sr.Gumbel(loc=10, scale=1.5)}), exact)


def correlated_product(size: int = 30, beta: float = 6.0) -> Known:
    names, spread, normal = [f"v{i + 1}" for i in range(size)], 0.3, 0.4
    pearson = np.expm1(normal * spread**2) / np.expm1(spread**2)
    limit = np.exp(-beta * spread * np.sqrt(size * (1 + (size - 1) * normal)))
    variables = dict.fromkeys(names, sr.LogNormal(mu_log=0, sigma_log=spread))
    matrix = np.where(np.eye(size), 1, pearson)
    return Known(
        sr.Problem(f"{'*'.join(names)} - {limit}", variables, correlation=matrix), tail(beta)
    )


CATALOGUE: dict[str, Callable[[], Known]] = {
    "plane, 50 variables": plane,
    "plane, 500 variables": lambda: plane(500, 6.0),
    "convex paraboloid": paraboloid,
    "concave paraboloid": lambda: paraboloid(12, 6.5, -0.14),
    "partly bent paraboloid": lambda: paraboloid(40, 7.5, -0.2, bent=10),
    "paraboloid, 200 variables": lambda: paraboloid(200, 2.0, 0.03),
    "medians fail, 100 variables": lambda: paraboloid(100, -1.0, 0.2),
    "outside a circle": lambda: outside_sphere(2, 1e-12),
    "outside a sphere, 10 variables": outside_sphere,
    "outside a sphere, 300 variables": lambda: outside_sphere(300, 1e-7),
    "series of 20": series,
    "series of 150": lambda: series(150),
    "parallel of 6": parallel,
    "parallel of 15": lambda: parallel(15, 0.8),
    "two of five": two_of_five,
    "small far ball": far_ball,
    "hidden well": hidden_well,
    "hidden well, 4 variables": lambda: hidden_well(4),
    "needle": needle,
    "saddle": saddle,
    "thin slab": slab,
    "step": step,
    "misleading slope": misleading_slope,
    "undefined region": undefined_region,
    "waves": waves,
    "nearly certain": nearly_certain,
    "any of 100": any_of_many,
    "small gamma sum": gamma_sum,
    "large gamma sum": lambda: gamma_sum(upper=True),
    "weakest link": weakest_link,
    "correlated product": correlated_product,
}
