"""Where the search for design points begins."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from symrel.methods.search.solver import Solver
from symrel.probability import streams


@functools.cache
def fixed_normals(count: int, dimension: int) -> np.ndarray:
    """Standard normal points that are the same on every machine and in every release of NumPy."""
    bits = streams.splitmix64(dimension, 2 * count * dimension).reshape(2, count, dimension)
    radial, angular = ((bits >> np.uint64(11)) + 0.5) * 2.0**-53
    return np.sqrt(-2 * np.log(radial)) * np.cos(2 * np.pi * angular)


@functools.cache
def spread_starts(count: int, dimension: int) -> np.ndarray:
    """Opposite pairs of points, in directions that are orthogonal as far as they can be."""
    raw = fixed_normals(count // 2, dimension)
    frames = [np.linalg.qr(raw[i : i + dimension].T).Q.T for i in range(0, len(raw), dimension)]
    radii = np.resize([3.0, 3.0, 5.0, 5.0, 1.5, 7.0], len(raw))
    half = np.concatenate(frames) * radii[:, None]
    return np.concatenate([half, -half])


class Hints(NamedTuple):
    """Simpler surfaces whose nearest points are good starts: one branch, a switch or a domain edge."""

    forced: np.ndarray
    is_edge: np.ndarray
    # Whether there were more than the search can afford.
    cut_short: bool


def hints(solver: Solver, most: int) -> Hints:
    branches, held = solver.branches, solver.held
    routes = [branches.forced(route) for route in itertools.islice(branches.routes(held), most + 1)]
    switches = list(dict.fromkeys(branches.probe[margin] for margin in branches.switches.values()))
    probes = [branches.forced(held, probe) for probe in [*switches[:most], *branches.edges[:most]]]
    forced = np.array([*routes[:most], *probes], np.int32).reshape(-1, branches.size)
    is_edge = np.arange(len(forced)) >= len(forced) - len(branches.edges[:most])
    return Hints(forced, is_edge, max(len(routes), len(switches), len(branches.edges)) > most)
