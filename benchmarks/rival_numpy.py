"""What a careful user would write in NumPy and SciPy: cache-sized blocks, on two threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy import sqrt, where
from scipy import special

import symrel as sr

Draw = Callable[[np.random.Generator, int], np.ndarray]


def mean_of(values: Draw, n: int, block: int = 16_384) -> float:
    def total(seed: int) -> float:
        random = np.random.default_rng(seed)
        with np.errstate(all="ignore"):
            return sum(float(values(random, block).sum()) for _ in range(n // 2 // block))

    with ThreadPoolExecutor(2) as pool:
        return sum(pool.map(total, (1, 2))) / (n // 2 // block * 2 * block)


def from_normal(given: sr.Distribution) -> Callable[[np.ndarray], np.ndarray]:
    mean, std = given.mean, given.std
    if given.family == "normal":
        return lambda u: mean + std * u
    if given.family == "lognormal":
        sigma, median = np.sqrt(np.log1p(given.cov**2)), given.median
        return lambda u: median * np.exp(sigma * u)
    if given.family == "uniform":
        return lambda u: mean + 12**0.5 * std * (special.ndtr(u) - 0.5)
    scale = std * 6**0.5 / np.pi
    return lambda u: mean - scale * (np.euler_gamma + np.log(-np.log(special.ndtr(u))))


def sampler(given: sr.Distribution) -> Draw:
    """The quickest way that NumPy or SciPy has to draw an independent variable."""
    arguments = given.arguments
    if "truncate_lower" in arguments:  # a normal variable
        mean, std = arguments["mean"], arguments["std"]
        low, high = special.ndtr((np.array(given.support) - mean) / std)
        return lambda random, n: mean + std * special.ndtri(random.uniform(low, high, n))
    if given.family == "gamma":
        return lambda random, n: random.gamma(arguments["shape"], arguments["scale"], n)
    if given.family == "beta":
        return lambda random, n: random.beta(arguments["a"], arguments["b"], n)
    if given.family == "gumbel":
        mean, scale = given.mean, given.std * 6**0.5 / np.pi
        return lambda random, n: (
            mean - scale * (np.euler_gamma + np.log(random.standard_exponential(n)))
        )
    transform = from_normal(given)
    return lambda random, n: transform(random.standard_normal(n))


def failures(problem: sr.Problem, g: Callable[..., np.ndarray]) -> Draw:
    samplers = [sampler(each) for each in problem.marginals.values()]
    return lambda random, n: ~(g(*(draw(random, n) for draw in samplers)) > 0)


def rc_beam(theta_R, theta_S, fy, fc, b, h, dp, Mg, Mq, As=5.0):
    force = As * fy
    return theta_R * force * (h - dp - 0.5 / 0.85 * force / (fc * b)) - theta_S * (Mg + Mq)


def steel_beam(fy, fr, E, d, bf, tf, tw, R=1.2, Lb=545.37, Md=11551.095):
    Af, ef = (1 - np.pi / 4) * R**2, R * (10 - 3 * np.pi) / (12 - 3 * np.pi)
    If = (1 - 5 * np.pi / 16) * R**4 - Af * ef**2
    h, tf2, tw2 = d - 2 * tf, tf * tf, tw * tw
    Ag = 2 * bf * tf + h * tw + 4 * Af
    Ix = (bf * d * d * d - (bf - tw) * h * h * h) / 12 + 4 * (If + Af * (h / 2 - ef) ** 2)
    Iy = (2 * tf * bf * bf * bf + h * tw * tw2) / 12 + 4 * (If + Af * (tw / 2 + ef) ** 2)
    Wx, Zx = 2 * Ix / d, bf * tf * (d - tf) + tw * h * h / 4 + 4 * Af * (h / 2 - ef)
    D = ((tf + R) ** 2 + tw * (R + tw / 4)) / (2 * R + tf)
    k = -0.042 + (0.2204 * tw + 0.1355 * R) / tf - (0.0865 * R * tw + 0.0725 * tw2) / tf2
    It = (2 * bf * tf * tf2 + h * tw * tw2) / 3 + 2 * k * (D * D) ** 2 - 0.42 * tf2 * tf2
    fe, root = np.maximum(fy - fr, 0.001 * fy), sqrt(E / fy)
    Mpl, Mr = Zx * fy, fe * Wx

    def check(slenderness, plastic, elastic, least, critical=None):
        line = Mpl - (Mpl - least) * (slenderness - plastic) / (elastic - plastic)
        line = line if critical is None else where(slenderness <= elastic, line, critical)
        return where(slenderness <= plastic, Mpl, line)

    beta1, beta2 = np.pi * E * sqrt(0.385 * It * Ag), 6.415 * Ag * (d - tf) ** 2 / It
    lT, lM = Lb / sqrt(Iy / Ag), bf / (2 * tf)
    lrT = 0.707 * beta1 / Mr * sqrt(1 + sqrt(1 + 4 * beta2 * (Mr / beta1) ** 2))
    FLT = check(lT, 1.75 * root, lrT, Mr, beta1 / lT * sqrt(1 + beta2 / lT**2))
    FLM = check(lM, 0.38 * root, 0.82 * sqrt(E / fe), Mr, 0.67 * E * Wx / lM**2)
    FLA = check(h / tw, 3.5 * root, 5.6 * root, fy * Wx)
    return np.minimum(np.minimum(FLT, FLM), np.minimum(FLA, 1.25 * Wx * fy)) - Md
