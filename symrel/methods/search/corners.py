"""Design points on corners and jumps, where HL-RF cannot settle.

Within a cell of the limit state (see `Branches`) g is smooth, and so are the cell's walls. The
nearest failure in a cell is then an ordinary constrained minimum. If it leans on a wall, the cell
beyond that wall is tried as well.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from symrel.methods.search.hlrf import FARTHEST
from symrel.methods.search.points import CORNER, EDGE, JUMP, SMOOTH, Active, Points
from symrel.methods.search.solver import Solver
from symrel.symbolic.branches import Wall

_MOST_CELLS = 40
_MOST_STEPS = 60
# A multiplier this large means that the linearised constraints contradict each other.
_INFEASIBLE = 1e5


class _Cell:
    """The constraints c(u) <= 0 of one cell: first that the probe `goal` has crossed, then the walls.

    The goal is g, or a domain edge beyond which g has no value.
    """

    def __init__(
        self, solver: Solver, case: int, choices: Mapping[int, int], walls: list[Wall], goal: int
    ) -> None:
        self.solver, self.case, self.side, self.goal = solver, case, solver.side[case], goal
        probes = sorted({goal} | {p for wall in walls for p in wall[:2] if p is not None})
        column = {probe: position for position, probe in enumerate(probes)}
        self.forced = np.tile(solver.branches.forced(choices), (len(probes), 1))
        self.forced[:, 0] = probes
        self.signs = np.zeros((1 + len(walls), len(probes)))
        self.signs[0, column[goal]] = self.side
        for row, wall in enumerate(walls, start=1):
            for probe, sign in ((wall.below, 1), (wall.above, -1)):
                if probe is not None:
                    self.signs[row, column[probe]] += sign

    def at(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The constraints and their gradients. One that has no value is NaN, and is flat."""
        count = len(self.forced)
        values, gradients = self.solver.evaluate(
            np.full(count, self.case), np.tile(u, (count, 1)), self.forced
        )
        known = np.isfinite(values) & np.isfinite(gradients).all(axis=1)
        spoilt = np.abs(self.signs) @ ~known > 0
        c = np.where(spoilt, np.nan, self.signs @ np.where(known, values, 0))
        return c, np.where(spoilt[:, None], 0, self.signs @ np.where(known[:, None], gradients, 0))


class _Minimum(NamedTuple):
    u: np.ndarray
    # For the constraints as they are, unscaled.
    multipliers: np.ndarray
    jacobian: np.ndarray
    found: bool


def _quadratic_step(
    u: np.ndarray, inverse: np.ndarray, c: np.ndarray, normals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The step and multipliers of the linearised problem, through its dual."""
    from scipy.optimize import nnls

    multipliers = np.zeros(len(c))
    near = np.argsort(-c)[: 2 * len(u) + 20]
    if len(near):
        turned = normals[near] @ inverse
        gram = turned @ normals[near].T
        factor = np.linalg.cholesky(gram + 1e-11 * max(1, gram.max()) * np.eye(len(near)))
        target = np.linalg.solve(factor, c[near] - turned @ u)
        multipliers[near] = nnls(factor.T, target, maxiter=100 * len(near))[0]
    return -inverse @ (u + normals.T @ multipliers), multipliers


def _updated(inverse: np.ndarray, move: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The BFGS update of the inverse Hessian, skipped where it would not stay well conditioned."""
    curving = move @ change
    if curving <= 0.02 * np.linalg.norm(move) * np.linalg.norm(change) or curving < 1e-3 * (
        move @ move
    ):
        return inverse
    turned = inverse @ change
    cross = np.outer(turned, move)
    return (
        inverse
        + ((1 + change @ turned / curving) * np.outer(move, move) - cross - cross.T) / curving
    )


def _minimise(cell: _Cell, u: np.ndarray, most: int) -> _Minimum:
    """Sequential quadratic programming, with constraints scaled to distances."""
    inverse, (c, jacobian) = np.eye(len(u)), cell.at(u)
    multipliers, contradictions = np.zeros(len(c)), 0
    for _ in range(min(most, _MOST_STEPS)):
        slopes = np.linalg.norm(jacobian, axis=1)
        moving = slopes > 0
        if (c[~moving] > 0).any() or u @ u > FARTHEST**2 or contradictions > 4:
            break
        slopes = slopes[moving]
        step, scaled = _quadratic_step(
            u, inverse, c[moving] / slopes, jacobian[moving] / slopes[:, None]
        )
        multipliers = np.zeros(len(c))
        multipliers[moving] = scaled / slopes
        length, largest = np.linalg.norm(step), scaled.max(initial=0)
        contradictions += largest > _INFEASIBLE
        if length < cell.solver.tolerance:
            return _Minimum(u + step, multipliers, jacobian, largest < _INFEASIBLE)

        weights = min(1.5 * largest + 0.1, 1e3) / slopes
        merit, fraction = u @ u / 2 + weights @ np.maximum(c[moving], 0), min(1, 4 / length)
        for _ in range(12):
            trial = u + fraction * step
            new_c, new_jacobian = cell.at(trial)
            new_merit = trial @ trial / 2 + weights @ np.maximum(new_c[moving], 0)
            if new_merit < merit or (length < 1e-3 and np.isfinite(new_merit)):
                break
            fraction *= 0.4
        else:
            break
        if largest < _INFEASIBLE:
            inverse = _updated(
                inverse, trial - u, trial - u + (new_jacobian - jacobian).T @ multipliers
            )
        u, c, jacobian = trial, new_c, new_jacobian
    return _Minimum(u, multipliers, jacobian, False)


def _design_point(cell: _Cell, minimum: _Minimum, start: np.ndarray) -> Points | None:
    """The minimum of a cell, if the true limit state is crossed just inside it."""
    slopes = np.linalg.norm(minimum.jacobian, axis=1)
    leaning, radius = minimum.multipliers * slopes > 1e-7, np.linalg.norm(minimum.u)
    if not minimum.found or not leaning.any() or radius == 0:
        return None
    normals = minimum.jacobian[leaning] / slopes[leaning, None]
    across = np.linalg.lstsq(normals, -np.ones(len(normals)), rcond=1e-8)[0]
    across /= np.linalg.norm(across)
    if not cell.solver.crossed(
        np.array([cell.case]), (minimum.u + 1e-4 * across)[None, None]
    ).all():
        return None
    kind = SMOOTH if not leaning[1:].any() else CORNER if leaning[0] else JUMP
    kind = EDGE if cell.goal and leaning[0] else kind
    beta = cell.side * radius
    weights = minimum.multipliers @ cell.signs / beta
    active = None if kind == SMOOTH else Active(cell.forced[weights != 0], weights[weights != 0])
    return Points.single(cell.case, beta, minimum.u / beta, kind, slopes[0], start, across, active)


def settle(
    solver: Solver, case: int, start: np.ndarray, most: int, route: Mapping[int, int] | None = None
) -> Points | None:
    """The design point near `start`, or in the cell of `route`, whether it is smooth or not."""
    branches, held = solver.branches, solver.held
    every_probe = np.tile(solver.natural, (len(branches.probe), 1))
    every_probe[:, 0] = np.arange(len(every_probe))
    best: Points | None = None
    seen: set[tuple[int, frozenset[Wall]]] = set()
    queue: list[tuple[np.ndarray, dict[int, int], int]] = [(start, dict(route or {}), 0)]
    values, valued_at = np.empty(0), None
    while queue and len(seen) < _MOST_CELLS:
        u, fixed, goal = queue.pop(0)
        if valued_at is not u:
            count, valued_at = len(every_probe), u
            values = solver.evaluate(np.full(count, case), np.tile(u, (count, 1)), every_probe)[0]
        choices = branches.choices_at(values, held) | fixed
        walls, edges = branches.cell(choices, values, held)
        if goal not in edges:
            passed = [edge for edge in edges if values[edge] < 0 and solver.side[case] > 0]
            goal = passed[0] if passed else 0
        if (goal, frozenset(walls)) in seen:
            continue
        seen.add((goal, frozenset(walls)))
        cell = _Cell(solver, case, choices, walls, goal)
        minimum = _minimise(cell, u, most)
        point = _design_point(cell, minimum, start)
        least = np.inf if best is None else abs(best.beta[0])
        if point is not None and abs(point.beta[0]) < least - 1e-7:
            best, queue = point, []
        elif best is not None and not (minimum.found and np.linalg.norm(minimum.u) < least - 1e-7):
            continue
        live = {wall.node: choices[wall.node] for wall in walls}
        for wall, multiplier in zip(walls, minimum.multipliers[1:], strict=True):
            if multiplier > 0:  # branchings on one condition all turn together
                turned = {other.node: other.beyond for other in walls if other[:2] == wall[:2]}
                queue.append((minimum.u, live | turned, goal))
    return best
