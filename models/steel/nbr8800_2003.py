"""The 2003 draft of NBR 8800, as the published study gives it: what differs from 1986. kN, cm."""

from sympy import Expr, pi

from .._sheet import Sheet
from . import nbr8800_1986
from .bending import Cb, Code, slenderness_limit
from .section import warping_constant


def beta2(E: Expr, G: Expr, Cw: Expr, It: Expr, ry: Expr) -> Expr:
    """β2, a pure number: the warping in Mcr."""
    return pi**2 * E * Cw / (G * It * ry**2)


def flange_critical_moment(E: Expr, Wx: Expr, slenderness: Expr) -> Expr:
    """Mcr of flange buckling, kN·cm."""
    return 0.69 * E * Wx / slenderness**2


def define_local_limits(s: Sheet) -> None:
    """Those of the web and the flange, which the 2008 edition keeps."""
    s.lambda_p_FLA = slenderness_limit(3.76, s.E, s.fy)
    s.lambda_r_FLA = slenderness_limit(5.70, s.E, s.fy)
    s.lambda_p_FLM = slenderness_limit(0.38, s.E, s.fy)
    s.lambda_r_FLM = slenderness_limit(0.83, s.E, s.fe)
    s.Mcr_FLM = flange_critical_moment(s.E, s.Wx, s.lambda_FLM)


def define_limits(s: Sheet) -> None:
    s.G = nbr8800_1986.shear_modulus(s.E)
    s.beta1 = nbr8800_1986.beta1(s.E, s.G, s.It, s.Ag)
    # As in the study, even the nominal Cw comes from Iy, not from the catalogue's own column.
    s.beta2 = beta2(s.E, s.G, warping_constant(s.Iy, s.d, s.tf), s.It, s.ry)
    s.lambda_p_FLT = slenderness_limit(1.76, s.E, s.fy)
    s.lambda_r_FLT = nbr8800_1986.elastic_limit(1, s.beta1, s.beta2, s.Mr_FLT)
    s.Mcr_FLT = nbr8800_1986.critical_moment(Cb, s.beta1, s.beta2, s.lambda_FLT)
    define_local_limits(s)


CODE = Code(
    name="NBR8800:2003",
    E=20_500.0,
    phi=0.9,
    residual_stress=7.0,
    combination=nbr8800_1986.combination,
    define_limits=define_limits,
    cap=1.5,
)
