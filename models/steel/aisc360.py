"""AISC 360, sections F2 and F3: I beams with compact webs, bent about the major axis. kN, cm.

The code's 0.7 Fy is written FL = fy - fr, with a nominal fr of 0.3 fy, so that fr can be random.
Its Sx is Wx here, and its J is It. The equations hold in any consistent units.
"""

from sympy import Expr, pi, sqrt

from .._sheet import Sheet, greatest, least
from .bending import Cb, Code, Lb, slenderness_limit


def residual_stress(Fy: Expr) -> Expr:
    """The nominal fr, kN/cm²."""
    return 0.3 * Fy


def effective_radius(Iy: Expr, Cw: Expr, Sx: Expr) -> Expr:
    """rts of F2, cm."""
    return sqrt(sqrt(Iy * Cw) / Sx)


def torsion_ratio(J: Expr, Sx: Expr, ho: Expr) -> Expr:
    """J c/(Sx ho) of F2, with c = 1: a pure number."""
    return J / (Sx * ho)


def elastic_length(rts: Expr, E: Expr, FL: Expr, j: Expr) -> Expr:
    """Lr of F2, cm."""
    return 1.95 * rts * E / FL * sqrt(j + sqrt(j**2 + 6.76 * (FL / E) ** 2))


def critical_stress(Cb: Expr, Lb: Expr, rts: Expr, E: Expr, j: Expr) -> Expr:
    """Fcr of F2, kN/cm²."""
    return Cb * pi**2 * E / (Lb / rts) ** 2 * sqrt(1 + 0.078 * j * (Lb / rts) ** 2)


def flange_restraint(web_slenderness: Expr) -> Expr:
    """kc of F3, a pure number."""
    return greatest(0.35, least(4 / sqrt(web_slenderness), 0.76))


def flange_critical_moment(E: Expr, kc: Expr, Sx: Expr, slenderness: Expr) -> Expr:
    """Mn of a slender flange in F3, kN·cm."""
    return 0.9 * E * kc * Sx / slenderness**2


def combination(D: Expr, L: Expr) -> Expr:
    """The design moment of a dead and a live load in LRFD, kN·cm."""
    return greatest(1.4 * D, 1.2 * D + 1.6 * L)


def define_limits(s: Sheet) -> None:
    s.rts = effective_radius(s.Iy, s.Cw, s.Wx)
    s.j = torsion_ratio(s.It, s.Wx, s.d - s.tf)
    s.lambda_p_FLT = slenderness_limit(1.76, s.E, s.fy)
    s.lambda_r_FLT = elastic_length(s.rts, s.E, s.fe, s.j) / s.ry
    s.Mcr_FLT = critical_stress(Cb, Lb, s.rts, s.E, s.j) * s.Wx
    s.lambda_p_FLA = slenderness_limit(3.76, s.E, s.fy)
    s.lambda_r_FLA = slenderness_limit(5.70, s.E, s.fy)
    s.kc = flange_restraint(s.lambda_FLA)
    s.lambda_p_FLM = slenderness_limit(0.38, s.E, s.fy)
    s.lambda_r_FLM = slenderness_limit(1.0, s.E, s.fy)
    s.Mcr_FLM = flange_critical_moment(s.E, s.kc, s.Wx, s.lambda_FLM)


CODE = Code(
    name="AISC360",
    E=20_000.0,
    phi=0.9,
    residual_stress=residual_stress,
    combination=combination,
    define_limits=define_limits,
    cap=None,
    web_limit="lambda_p_FLA",
    web_beyond="not compact (sections F4 and F5)",
)
