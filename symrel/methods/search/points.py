"""Design points of many cases, as flat arrays."""

from typing import NamedTuple

import numpy as np

SMOOTH, CORNER, JUMP, EDGE = range(4)
KINDS = ("smooth", "corner", "jump", "undefined")
# Points nearer to each other than this are one.
_SAME = 0.05


class Active(NamedTuple):
    """The constraints that hold a design point in place.

    With the limit state steered by the rows of `forced`, the sum of `weights` times the probes has
    the same derivative as beta by any number of the problem.
    """

    forced: np.ndarray
    weights: np.ndarray


class Points(NamedTuple):
    case: np.ndarray
    beta: np.ndarray
    alpha: np.ndarray
    kind: np.ndarray
    # The length of the gradient of g.
    slope: np.ndarray
    # Where the search that found the point began.
    start: np.ndarray
    # A unit vector from the point to the other side of the limit state.
    across: np.ndarray
    # An Active for each point that is not smooth, and None for the others.
    active: np.ndarray

    @classmethod
    def single(
        cls, case: int, beta: float, alpha: np.ndarray, kind: int, slope: float, start: np.ndarray,
        across: np.ndarray, active: Active | None,
    ) -> "Points":  # fmt: skip
        boxed = np.empty(1, object)
        boxed[0] = active
        return cls(
            *(np.array([value]) for value in (case, beta, alpha, kind, slope, start, across)), boxed
        )  # type: ignore[call-arg]

    @property
    def u(self) -> np.ndarray:
        return self.beta[:, None] * self.alpha

    def take(self, which: np.ndarray) -> "Points":
        return Points(*(field[which] for field in self))

    def joined(self, *others: "Points") -> "Points":
        return Points(*(np.concatenate(fields) for fields in zip(self, *others, strict=True)))

    def nearest(self) -> np.ndarray:
        """The index of the first point of each case that has any."""
        return np.flatnonzero(np.diff(self.case, prepend=-1))

    def least(self, cases: int) -> np.ndarray:
        """The least |beta| of each case, or infinity."""
        least = np.full(cases, np.inf)
        np.minimum.at(least, self.case, np.abs(self.beta))
        return least

    def distinct(self) -> "Points":
        """Without repeats, by case and then nearest first. Of equals, the first found stays."""
        return self.take(distinct_rows(self.case, self.u, np.round(np.abs(self.beta), 7)))


def lengths(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))


def distinct_rows(
    case: np.ndarray, u: np.ndarray, rank: np.ndarray, apart: float = _SAME, most: float = np.inf
) -> np.ndarray:
    """The indices of up to `most` points a case that are not near a better-ranked one, in order."""
    left, kept = np.lexsort((rank, case)), [np.empty(0, int)]
    while len(left) and len(kept) <= most:
        leads = np.diff(case[left], prepend=-1) != 0
        kept.append(left[leads])
        offsets = u[left] - u[left[leads]][np.cumsum(leads) - 1]
        left = left[lengths(offsets) > apart]
    chosen = np.concatenate(kept)
    return chosen[np.lexsort((rank[chosen], case[chosen]))]
