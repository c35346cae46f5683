"""Components linearised where they fail together.

A cut set fails beyond its joint design point, which may be far from the design points of its
members. The tangent planes of curved members there describe it better than their own do.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from symrel.methods.search.solver import Solver
from symrel.methods.search.starts import fixed_normals
from symrel.methods.systems.planes import Planes

# Distances in standard space: within which a point is on a surface, and two planes are one.
_ON_SURFACE = 1e-5
_SAME = 1e-5
_SAME_POINT = 0.05


class Surfaces(NamedTuple):
    """The true limit state behind each plane: `sign` times `solver` steered by a row of `forced`."""

    solver: Solver
    forced: np.ndarray
    planes: Planes
    sign: float = 1.0

    def turned(self) -> "Surfaces":
        """With survival in the place of failure."""
        return self._replace(planes=self.planes.turned(), sign=-self.sign)

    def at(self, rows: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The value and gradient of each row's limit state, at its own point or at one for all."""
        points = np.broadcast_to(points, (len(rows), self.solver.dimension))
        g, gradient = self.solver.evaluate(np.zeros(len(rows), int), points, self.forced[rows])
        return self.sign * g, self.sign * gradient

    def are_flat(self) -> np.ndarray:
        """Whether each limit state is its plane, judged at points of the plane far and wide."""
        alpha, beta = self.planes
        offsets = fixed_normals(2, self.solver.dimension) * 4
        flat = np.ones(len(beta), bool)
        for offset in (*offsets, *-offsets):
            points = offset + (beta - alpha @ offset)[:, None] * alpha
            g, gradient = self.at(np.arange(len(beta)), points)
            flat &= np.abs(g) < _SAME * np.linalg.norm(gradient, axis=1)
        return flat


class Joint(NamedTuple):
    point: np.ndarray
    planes: Planes


def _minimum(surfaces: Surfaces, rows: np.ndarray, start: np.ndarray) -> np.ndarray | None:
    from scipy.optimize import minimize

    last: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def at(u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if u.tobytes() not in last:
            last.clear()
            last[u.tobytes()] = surfaces.at(rows, u)
        return last[u.tobytes()]

    scale = np.linalg.norm(at(start)[1], axis=1)
    scale = np.where(scale > 0, scale, 1)
    all_fail: Any = {
        "type": "ineq",
        "fun": lambda u: -at(u)[0] / scale,
        "jac": lambda u: -at(u)[1] / scale[:, None],
    }
    options: Any = {"ftol": 1e-11, "maxiter": 60}
    found = minimize(  # type: ignore[call-overload]
        lambda u: u @ u / 2,
        start,
        jac=lambda u: u,
        method="SLSQP",
        constraints=all_fail,
        options=options,
    )
    return found.x if np.isfinite(found.x).all() else None


def _tangents(surfaces: Surfaces, rows: np.ndarray, point: np.ndarray) -> Planes | None:
    """The planes of a cut set, if `point` is its design point."""
    own, (g, gradient) = surfaces.planes.take(rows), surfaces.at(rows, point)
    slope = np.linalg.norm(gradient, axis=1)
    if not (g <= _ON_SURFACE * slope).all():
        return None
    alpha = -gradient / slope[:, None]
    beta = alpha @ point + g / slope
    # A member that has failed with room to spare keeps its own plane, if that says so too.
    spare = (g < -_ON_SURFACE * slope) & (own.alpha @ point > own.beta)
    kept = spare | (np.linalg.norm(alpha - own.alpha, axis=1) + np.abs(beta - own.beta) < _SAME)
    planes = Planes(np.where(kept[:, None], own.alpha, alpha), np.where(kept, own.beta, beta))
    nearest = planes.nearest() if np.isfinite(planes.alpha).all() else None
    return planes if nearest is not None and np.linalg.norm(nearest - point) < 1e-2 else None


def _joint_points(surfaces: Surfaces, rows: np.ndarray) -> list[Joint]:
    """The points at which all of a cut set fail that are nearer than their neighbours."""
    own = surfaces.planes.take(rows)
    nearest, points = own.nearest(), own.beta[:, None] * own.alpha
    # Off any axis of symmetry, along which the search could only reach a saddle.
    nudge = fixed_normals(1, points.shape[1])[0] / 20
    middle = points.mean(axis=0) if nearest is None else nearest
    found: list[Joint] = []
    for start in (middle + nudge, middle - 20 * nudge, middle + 20 * nudge, *points[:2] + nudge):
        point = _minimum(surfaces, rows, start)
        if point is None or (planes := _tangents(surfaces, rows, point)) is None:
            continue
        if all(np.linalg.norm(point - other.point) > _SAME_POINT for other in found):
            found.append(Joint(point, planes))
        if np.linalg.norm(point - middle) < 0.5:
            break
    return found


class Relinearised(NamedTuple):
    # The components' own planes come first, and then the new ones.
    surfaces: Surfaces
    # For each plane, the own plane that it stands in for.
    origins: list[int]
    cuts: list[frozenset[int]]
    # The cut sets whose joint design point was not found. They keep their own planes.
    lost: list[frozenset[int]]


def relinearised(
    surfaces: Surfaces, cuts: Sequence[frozenset[int]], flat: np.ndarray
) -> Relinearised:
    alpha, beta = list(surfaces.planes.alpha), list(surfaces.planes.beta)
    origins = list(range(len(beta)))

    def row_of(origin: int, normal: np.ndarray, offset: float) -> int:
        siblings = np.flatnonzero((surfaces.forced == surfaces.forced[origin]).all(axis=1))
        for row in np.flatnonzero(np.abs(np.array(beta) - offset) < 10 * _SAME):
            if origins[row] in siblings and np.linalg.norm(alpha[row] - normal) < 10 * _SAME:
                return int(row)
        # The search may have moved on to another design point of the same component.
        origins.append(int(siblings[np.argmax(surfaces.planes.alpha[siblings] @ normal)]))
        alpha.append(normal)
        beta.append(offset)
        return len(beta) - 1

    moved, lost = [], []
    for cut in cuts:
        rows = np.array(sorted(cut))
        if len(cut) == 1 or flat[rows].all():
            moved.append(cut)
        elif found := _joint_points(surfaces, rows):
            moved += [frozenset(map(row_of, rows.tolist(), *joint.planes)) for joint in found]
        else:
            moved.append(cut)
            lost.append(cut)
    planes = Planes(np.array(alpha), np.array(beta))
    extended = surfaces._replace(forced=surfaces.forced[origins], planes=planes)
    return Relinearised(extended, origins, list(dict.fromkeys(moved)), lost)
