"""A look around by values of g alone, for regions that no slope and no single branch leads to."""

import numpy as np

from symrel.methods.search.points import Points, distinct_rows, lengths
from symrel.methods.search.solver import Solver
from symrel.methods.search.starts import fixed_normals

# Where there is no design point yet to set the scale.
_BLIND_RADII = np.array([2.0, 3.5, 5.5, 8.0])
_MOST_NUMBERS = 2**17


def _directions(dimension: int, count: int, leads: np.ndarray) -> np.ndarray:
    """Unit vectors by (case, direction, variable): the axes, random ones, and sums of `leads`.

    `leads`, by (case, lead, variable), point at single branches and switches. A region that needs
    several of them at once lies along their sum.
    """
    count = min(count, _MOST_NUMBERS // dimension)
    parts = [np.eye(dimension), -np.eye(dimension), fixed_normals(count, dimension)]
    shared = np.concatenate(parts)
    directions = np.broadcast_to(shared, (len(leads), *shared.shape))
    if (size := leads.shape[1]) > 1:
        # Subsets of every size, the small ones most often.
        draws = np.abs(fixed_normals(count, size))
        members = np.ceil(np.geomspace(2, size, count) - 1e-9).astype(int)
        chosen = np.argsort(np.argsort(draws, axis=1), axis=1) < members[:, None]
        directions = np.concatenate([directions, chosen * (1 + draws[::-1] / 3) @ leads], axis=1)
    return directions / np.maximum(np.linalg.norm(directions, axis=2, keepdims=True), 1e-300)


def unexplained_by(points: Points, solver: Solver, case: np.ndarray, u: np.ndarray) -> np.ndarray:
    """Which crossed points lie in the half-space of none of their case's design points."""
    first, last = np.searchsorted(points.case, case), np.searchsorted(points.case, case, "right")
    explained = np.zeros(len(case), bool)
    for rank in range((last - first).max(initial=0)):
        rows = np.flatnonzero((first + rank < last) & ~explained)
        point = first[rows] + rank
        beyond = np.einsum("ij,ij->i", points.alpha[point], u[rows]) - points.beta[point]
        explained[rows] = solver.side[case[rows]] * beyond > -1e-4
    return ~explained


def scan(
    solver: Solver,
    points: Points,
    cases: np.ndarray,
    reach: np.ndarray,
    leads: np.ndarray,
    count: int,
    most: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Up to `most` starts a case: the nearest crossings that the design points do not explain."""
    least = points.least(len(solver.side))[cases, None]
    shares = [0.0, 0.3, 1.0] if solver.is_alone else [0.3]
    radii = least + (np.minimum(reach[cases, None], least + 3) - least) * shares - 1e-3
    radii = np.concatenate([0.8 * least, radii], axis=1) if solver.is_alone else radii
    radii = np.where(np.isfinite(least), radii, _BLIND_RADII if solver.is_alone else 5.0)
    u = radii[:, :, None, None] * _directions(solver.dimension, count, leads)[:, None]
    u = u.reshape(len(cases), -1, solver.dimension)
    which, place = np.nonzero(solver.crossed(cases, u))
    case, u = cases[which], u[which, place]
    news = unexplained_by(points, solver, case, u)
    case, u = case[news], u[news]

    # Back along each ray to where it crosses, which ranks the rays.
    safe, crossed = np.zeros(len(case)), np.ones(len(case))
    for _ in range(7 if solver.is_alone else 2):
        middle = (safe + crossed) / 2 if solver.is_alone else safe + 0.8 * (crossed - safe)
        over = solver.crossed(case, (u * middle[:, None])[:, None])[:, 0]
        safe, crossed = np.where(over, safe, middle), np.where(over, middle, crossed)
    u = u * crossed[:, None]
    apart = distinct_rows(case, u, lengths(u), apart=0.7, most=most)
    return case[apart], u[apart]
