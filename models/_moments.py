"""The bending moments that load a steel or a concrete beam, kN·cm."""

from collections.abc import Callable
from typing import Any

import sympy as sp

import symrel as sr

from ._sheet import piecewise
from ._units import Measure

SHARE = Measure("", high=1, zero=True)
MOMENT = Measure("kN*cm")


def nominal_moments(Mgk: Any, Mqk: Any, resistance: float) -> dict[str, float]:
    """The parameters Mgk and Mqk. Either may be small, as long as the other is not."""
    if Mgk is None or Mqk is None:
        raise sr.InputError("give both Mgk and Mqk; one of them may be 0")
    given = {"Mgk": Mgk, "Mqk": Mqk}
    moments = {name: Measure("kN*cm", zero=True).read(each, name) for name, each in given.items()}
    larger = max(moments, key=moments.__getitem__)
    MOMENT.around(resistance).read(given[larger], larger)
    return moments


def moments_by_share(combination: Callable[[sp.Expr, sp.Expr], sp.Expr]) -> dict[str, sp.Expr]:
    """Definitions of the Mgk and Mqk that combine to Md, with chi = Mqk/(Mgk + Mqk)."""
    Md, Mk, chi = sp.symbols("Md Mk chi")
    total = piecewise((Md / combination(1 - chi, chi), (chi >= 0) & (chi <= 1)))
    return {"Mk": total, "Mgk": (1 - chi) * Mk, "Mqk": chi * Mk}
