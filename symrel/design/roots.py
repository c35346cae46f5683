"""A zero of a function that may be flat, jump, turn back or have no value.

The search is a generator, which yields each x that it wants and is sent the `Trial` there. So the
searches of many cases advance in step, and each round is one batch. Steps are ratios, so units do
not matter, and the sign of x changes only when no zero has been found without that.
"""

import itertools
import math
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

_TOLERANCE = 1e-8
# What is left at the end of a bracket is rounding if it is this small, and otherwise a jump.
_NOISE = 1e-5
_LONGEST_STEP = math.log(100)
_DECADES = (0.15, 0.3, 0.6, 1, 1.5, 2, 3, 4, 6, 9, 12, 15)
_MOST_TRIALS = 600


class Trial(NamedTuple):
    """f is infinite where only its sign is known, and NaN where nothing is."""

    x: float
    f: float
    slope: float
    detail: Any = None

    @property
    def step(self) -> float:
        """Newton's, or NaN."""
        usable = math.isfinite(self.f) and math.isfinite(self.slope) and self.slope != 0
        return -self.f / self.slope if usable else math.nan


class Root(NamedTuple):
    # None if there is no zero. At a jump across zero, the side where f is positive.
    trial: Trial | None
    # The other side of the jump.
    before_jump: Trial | None
    # Everything tried, by rising x.
    trials: list[Trial]


_Search = Generator[float, Trial, tuple[Trial, Trial | None] | None]


def _middle(low: float, high: float) -> float:
    if low < 0 < high:
        return 0.0
    if low == 0 or high == 0:
        return (low + high) / 8
    return math.copysign(math.sqrt(abs(low)) * math.sqrt(abs(high)), low)


def _refine(low: Trial, high: Trial, seen: dict[float, Trial]) -> _Search:
    """Newton's method within a bracket, which is halved instead whenever progress is slow."""
    floor, hurry = 1e-18 * (high.x - low.x) * (low.x <= 0 <= high.x), True
    while high.x - low.x > max(1e-11 * min(abs(low.x), abs(high.x)), floor):
        best = min(low, high, key=lambda trial: abs(trial.f))
        x = best.x + best.step
        x = x if hurry and low.x < x < high.x else _middle(low.x, high.x)
        if not low.x < x < high.x:
            break
        seen[x] = trial = yield x
        if abs(trial.f) < _TOLERANCE:
            return trial, None
        if math.isnan(trial.f):
            return None
        hurry = abs(trial.f) < abs(best.f) / 2 or not hurry
        low, high = (trial, high) if (trial.f > 0) == (low.f > 0) else (low, trial)
    below, above = sorted((low, high), key=lambda trial: trial.f)
    if abs((best := min(low, high, key=lambda trial: abs(trial.f))).f) < _NOISE:
        return best, None
    return (above, below) if math.isfinite(above.f - below.f) else None


class _Scout:
    """Proposes where to look for a change of sign, from what has been `seen` so far."""

    def __init__(self, start: float, lower: float, upper: float) -> None:
        self.lower, self.upper = lower, upper
        self.start = self.clipped(start)
        self.seen: dict[float, Trial] = {}

    def clipped(self, x: float) -> float:
        return min(max(x, self.lower), self.upper)

    def ordered(self) -> list[Trial]:
        return [self.seen[x] for x in sorted(self.seen)]

    def __iter__(self) -> Iterator[float]:
        start = self.start
        yield from self.walk(start)
        anchor = start or next((x for x in self.seen if x), 1.0)
        yield from self.ladder(anchor)
        yield from self.gaps()
        if self.lower <= 0 <= self.upper:
            yield from self.walk(0.0)
            # What has no value at zero, such as an area, is not meant to be negative.
            if start <= 0 or math.isfinite(self.lower) or not math.isnan(self.seen[0.0].f):
                yield from self.ladder(-anchor)
        if math.isfinite(self.upper - self.lower):
            yield from np.linspace(self.lower, self.upper, 33).tolist()
        yield from self.gaps()

    def walk(self, x: float) -> Iterator[float]:
        """Newton's method in log |x|, for as long as it gains."""
        least = math.inf
        for _ in range(12):
            yield x
            trial = self.seen[x]
            if math.isnan(trial.step) or not abs(trial.f) < least:
                return
            least, ratio = abs(trial.f), trial.step / x if x else 0.0
            moved = x * math.exp(min(max(ratio, -_LONGEST_STEP), _LONGEST_STEP))
            x = self.clipped(moved if x else trial.step)

    def ladder(self, anchor: float) -> Iterator[float]:
        for decades, direction in itertools.product(_DECADES, (1, -1)):
            yield self.clipped(anchor * 10.0 ** (direction * decades))

    def gaps(self) -> Iterator[float]:
        """Between neighbours, where |f| must turn back or lose its value: it may reach 0 first."""

        def falls_towards(near: Trial, far: Trial) -> bool:
            width = far.x - near.x
            if not near.step * width > 0 or abs(width) < 1e-9 * abs(near.x):
                return False
            # Not where f is so flat that it could never get there.
            turns = far.step * width < 0 or not abs(far.f) < abs(near.f)
            return turns and abs(near.step) < 1e3 * abs(width)

        for _ in range(40):
            open_gaps = [
                (a.x, b.x)
                for a, b in itertools.pairwise(self.ordered())
                if falls_towards(a, b) or falls_towards(b, a)
            ]
            yield from (_middle(*gap) for gap in open_gaps[:4])
            if not open_gaps:
                return


def _search(scout: _Scout) -> _Search:
    seen = scout.seen
    for x in scout:
        if x in seen or not math.isfinite(x):
            continue
        if len(seen) > _MOST_TRIALS:
            break
        seen[x] = trial = yield x
        if abs(trial.f) < _TOLERANCE:
            return trial, None
        ordered = scout.ordered()
        place = sorted(seen).index(x)
        pairs = itertools.pairwise(ordered[max(place - 1, 0) : place + 2])
        for low, high in list(pairs)[:: 1 if x > scout.start else -1]:
            if (low.f < 0 < high.f or high.f < 0 < low.f) and (
                found := (yield from _refine(low, high, seen))
            ):
                return found
    return None


def find_roots(
    evaluate: Callable[[np.ndarray, np.ndarray], Sequence[Trial]],
    starts: np.ndarray,
    bounds: tuple[float, float],
) -> list[Root]:
    """A zero for each start. `evaluate(cases, x)` gives the trials of some of the cases."""
    scouts = [_Scout(float(start), *bounds) for start in starts]
    searches = [_search(scout) for scout in scouts]
    wanted = {case: next(search) for case, search in enumerate(searches)}
    roots = {}
    while wanted:
        cases = list(wanted)
        trials = evaluate(np.array(cases), np.array([*wanted.values()]))
        for case, trial in zip(cases, trials, strict=True):
            try:
                wanted[case] = searches[case].send(trial)
            except StopIteration as stop:
                del wanted[case]
                found, before_jump = stop.value or (None, None)
                roots[case] = Root(found, before_jump, scouts[case].ordered())
    return [roots[case] for case in range(len(starts))]
