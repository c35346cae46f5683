"""What the steel codes share: three buckling checks, each plastic, inelastic or elastic. kN, cm.

FLT is lateral-torsional buckling, FLA web buckling and FLM flange buckling.
"""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp
from sympy import Expr, sqrt

from .._sheet import Sheet, greatest, least, piecewise

CHECKS = ("FLT", "FLA", "FLM")
Lb, Cb = sp.symbols("Lb Cb")


@dataclass(frozen=True, kw_only=True)
class Code:
    """One edition of a code."""

    name: str
    E: float
    phi: float
    # The nominal residual stress, as a number or from the yield stress.
    residual_stress: float | Callable[[Expr], Expr]
    # The design moment of a dead and a live moment.
    combination: Callable[[Expr, Expr], Expr]
    # Defines lambda_p, lambda_r and Mcr of each check, as in `lambda_p_FLT`.
    define_limits: Callable[[Sheet], None]
    # The greatest Mn, over Wx fy.
    cap: float | None
    # Whether Cb multiplies the inelastic line of FLT.
    scales_inelastic: bool = True
    # The greatest slenderness of a nominal web, and what a web beyond it is called.
    web_limit: str = "lambda_r_FLA"
    web_beyond: str = "slender (region 6)"


def slenderness_limit(factor: float, E: Expr, stress: Expr) -> Expr:
    """The form of every λp, and of λr for the web and the flange."""
    return factor * sqrt(E / stress)


def stress_at_first_yield(fy: Expr, fr: Expr) -> Expr:
    """fy - fr, kN/cm². It has a floor, since the study's statistics draw fr above fy in 0.27%."""
    return greatest(fy - fr, 0.001 * fy)


def inelastic_moment(Mpl: Expr, Mr: Expr, slenderness: Expr, plastic: Expr, elastic: Expr) -> Expr:
    """The line from Mpl at λp down to Mr at λr, kN·cm."""
    return Mpl - (Mpl - Mr) * (slenderness - plastic) / (elastic - plastic)


def check_resistance(s: Sheet, check: str, scale: Expr | int = 1) -> Expr:
    """Mn by one check, kN·cm, with its inelastic line multiplied by `scale`."""
    slenderness, plastic, elastic = (s[f"lambda{kind}_{check}"] for kind in ("", "_p", "_r"))
    line = scale * inelastic_moment(s.Mpl, s[f"Mr_{check}"], slenderness, plastic, elastic)
    if check == "FLA":
        # The rules have no Mcr for a web. A nominal one never gets there; a random one keeps the line.
        return piecewise((s.Mpl, slenderness <= plastic), (line, True))
    return piecewise(
        (s.Mpl, slenderness <= plastic), (line, slenderness <= elastic), (s[f"Mcr_{check}"], True)
    )


def define(s: Sheet, code: Code, in_scope: Expr) -> None:
    """Mn and its working, from the sheet's section and steel. Mn has no value unless `in_scope`."""
    s.fe = stress_at_first_yield(s.fy, s.fr)
    s.Mpl = s.Zx * s.fy
    s.lambda_FLT, s.Mr_FLT = Lb / s.ry, s.fe * s.Wx
    s.lambda_FLA, s.Mr_FLA = s.h / s.tw, s.fy * s.Wx
    s.lambda_FLM, s.Mr_FLM = s.bf / (2 * s.tf), s.fe * s.Wx
    code.define_limits(s)
    # Cb can lift FLT above Mpl, but the other two checks never exceed it, and the least governs.
    s.Mn_FLT = check_resistance(s, "FLT", Cb if code.scales_inelastic else 1)
    s.Mn_FLA = check_resistance(s, "FLA")
    s.Mn_FLM = check_resistance(s, "FLM")
    cap = [] if code.cap is None else [code.cap * s.Wx * s.fy]
    s.Mn = piecewise((least(s.Mn_FLT, s.Mn_FLA, s.Mn_FLM, *cap), in_scope))
