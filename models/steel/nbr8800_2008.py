"""NBR 8800:2008, rolled I beams bent about the major axis, from teaching material. kN, cm."""

from sympy import Expr, pi, sqrt

from .._sheet import Sheet
from . import nbr8800_1986, nbr8800_2003
from .bending import Cb, Code, Lb, slenderness_limit


def residual_stress(fy: Expr) -> Expr:
    """The nominal fr, kN/cm²."""
    return 0.3 * fy


def beta1(Mr: Expr, E: Expr, It: Expr) -> Expr:
    """β1, 1/cm. It is not the β1 of the earlier editions."""
    return Mr / (E * It)


def elastic_limit(beta1: Expr, Iy: Expr, It: Expr, Cw: Expr, ry: Expr) -> Expr:
    """λr of lateral-torsional buckling."""
    return 1.38 * sqrt(Iy * It) / (ry * It * beta1) * sqrt(1 + sqrt(1 + 27 * Cw * beta1**2 / Iy))


def critical_moment(Cb: Expr, Lb: Expr, E: Expr, Iy: Expr, It: Expr, Cw: Expr) -> Expr:
    """Mcr of lateral-torsional buckling, kN·cm."""
    return Cb * pi**2 * E * Iy / Lb**2 * sqrt(Cw / Iy * (1 + 0.039 * It * Lb**2 / Cw))


def define_limits(s: Sheet) -> None:
    s.beta1 = beta1(s.Mr_FLT, s.E, s.It)
    s.lambda_p_FLT = slenderness_limit(1.76, s.E, s.fy)
    s.lambda_r_FLT = elastic_limit(s.beta1, s.Iy, s.It, s.Cw, s.ry)
    s.Mcr_FLT = critical_moment(Cb, Lb, s.E, s.Iy, s.It, s.Cw)
    nbr8800_2003.define_local_limits(s)


CODE = Code(
    name="NBR8800:2008",
    E=20_000.0,
    phi=1 / 1.10,
    residual_stress=residual_stress,
    combination=nbr8800_1986.combination,
    define_limits=define_limits,
    cap=1.5,
)
