"""A steel tie in tension. Plain numbers are kN and cm."""

from typing import Any

import sympy as sp
from sympy import Expr

import symrel as sr

from ._sheet import Sheet, least
from ._statistics import Statistic, with_statistics
from ._units import STEEL_MODULUS, STEEL_STRENGTH, Measure

__all__ = ["strain_limit", "yielding", "yielding_or_rupture"]

_EXAMPLE = "the published example of an A36 angle in tension"
_YIELDING = {
    "fy": Statistic(sr.LogNormal, bias=1.00, cov=0.07, source=_EXAMPLE),
    "N": Statistic(sr.LogNormal, bias=1.05, cov=0.10, source=_EXAMPLE),
}
_STRAIN = _YIELDING | {
    "E": Statistic(
        sr.LogNormal, bias=1.00, cov=0.06, source="the published CalREL study of rolled beams"
    )
}
_RUPTURE = _YIELDING | {
    "fu": Statistic(sr.LogNormal, bias=1.00, cov=0.07, source="assumed, as for fy")
}
_AREA = Measure("cm^2", 0.05, 1000)


def stress(N: Expr, A: Expr) -> Expr:
    """Uniform over the area, kN/cm²."""
    return N / A


def stress_at_strain(strain: Expr, fy: Expr, E: Expr, hardening: Expr) -> Expr:
    """Of bilinear steel, whose slope after yield is `hardening` times E, kN/cm²."""
    return least(E * strain, fy + hardening * (E * strain - fy))


def effective_area(An: Expr, Ct: Expr) -> Expr:
    """The net area, reduced for shear lag, cm²."""
    return Ct * An


@with_statistics(_YIELDING)
def yielding(N: Any, A: Any, fy: Any) -> sr.Problem:
    """A tie that fails when its gross section yields.

    Args:
        N: The nominal tension, kN.
        A: The gross area, cm².
        fy: The nominal yield stress, kN/cm².
    """
    s = Sheet({})
    return _problem(s.fy - stress(s.N, s.A), _YIELDING, _parameters(N, A, fy), {}, "yielding")


@with_statistics(_STRAIN)
def strain_limit(
    N: Any, A: Any, fy: Any, *, strain: Any = 0.01, hardening: Any = 0.01, E: Any = 20_500
) -> sr.Problem:
    """A tie of hardening steel that fails when it stretches too far.

    Args:
        N: The nominal tension, kN.
        A: The gross area, cm².
        fy: The nominal yield stress, kN/cm².
        strain: The greatest strain allowed.
        hardening: The slope of the stress-strain line after yield, over E.
        E: The nominal Young's modulus, kN/cm².
    """
    parameters = _parameters(N, A, fy) | {
        "strain": Measure("", high=0.3).read(strain, "strain"),
        "hardening": Measure("", high=0.5, zero=True).read(hardening, "hardening"),
        "E_n": STEEL_MODULUS.read(E, "E"),
    }
    definitions: dict[str, Any] = {}
    s = Sheet(definitions)
    # The same event as a margin in strain, but nearly linear, and defined without hardening.
    s.stress_limit = stress_at_strain(s.strain, s.fy, s.E, s.hardening)
    g = s.stress_limit - stress(s.N, s.A)
    return _problem(g, _STRAIN, parameters, definitions, "strain limit")


@with_statistics(_RUPTURE)
def yielding_or_rupture(N: Any, A: Any, fy: Any, fu: Any, An: Any, *, Ct: Any = 1.0) -> sr.Problem:
    """A tie that fails when its gross section yields or its net section breaks: a series system.

    Args:
        N: The nominal tension, kN.
        A: The gross area, cm².
        fy: The nominal yield stress, kN/cm².
        fu: The nominal tensile strength, kN/cm².
        An: The net area at the holes, cm².
        Ct: The shear-lag factor on the net area.
    """
    parameters = _parameters(N, A, fy) | {
        "fu_n": Measure("kN/cm^2", 20, 200).read(fu, "fu"),
        "An": _AREA.read(An, "An"),
        "Ct": Measure("", 0.1, 1).read(Ct, "Ct"),
    }
    if parameters["An"] > parameters["A"]:
        raise sr.InputError("the net area An cannot exceed the gross area A")
    if parameters["fu_n"] < parameters["fy_n"]:
        raise sr.InputError("the tensile strength fu cannot be below the yield stress fy")
    definitions: dict[str, Any] = {}
    s = Sheet(definitions)
    s.yielding = s.fy - stress(s.N, s.A)
    s.rupture = s.fu - stress(s.N, effective_area(s.An, s.Ct))
    g = least(s.yielding, s.rupture)
    return _problem(g, _RUPTURE, parameters, definitions, "yielding or rupture")


def _parameters(N: Any, A: Any, fy: Any) -> dict[str, float]:
    area, strength = _AREA.read(A, "A"), STEEL_STRENGTH.read(fy, "fy")
    tension = Measure("kN").around(area * strength).read(N, "N")
    return {"N_n": tension, "A": area, "fy_n": strength}


def _problem(
    g: sp.Expr,
    statistics: dict[str, Statistic],
    parameters: dict[str, float],
    definitions: dict[str, Any],
    failure: str,
) -> sr.Problem:
    variables = {name: each.about(f"{name}_n") for name, each in statistics.items()}
    title = f"Tension tie, {failure} (kN, cm)"
    return sr.Problem(g, variables, parameters, definitions=definitions, title=title)
