"""NBR 8800:1986, rolled I beams bent about the major axis, as the published study gives it. kN, cm."""

from sympy import Expr, pi, sqrt

from .._sheet import Sheet
from .bending import Cb, Code, slenderness_limit


def shear_modulus(E: Expr) -> Expr:
    """G, kN/cm²."""
    return 0.385 * E


def beta1(E: Expr, G: Expr, It: Expr, Ag: Expr) -> Expr:
    """β1, kN·cm: the uniform torsion in Mcr."""
    return pi * sqrt(G * E * It * Ag)


def beta2(Ag: Expr, d: Expr, tf: Expr, It: Expr) -> Expr:
    """β2, a pure number: the warping in Mcr."""
    return 6.415 * Ag * (d - tf) ** 2 / It


def critical_moment(Cb: Expr, beta1: Expr, beta2: Expr, slenderness: Expr) -> Expr:
    """Mcr of lateral-torsional buckling, kN·cm."""
    return Cb * beta1 / slenderness * sqrt(1 + beta2 / slenderness**2)


def elastic_limit(Cb: Expr | int, beta1: Expr, beta2: Expr, Mr: Expr) -> Expr:
    """λr of lateral-torsional buckling, at which Mcr is Mr."""
    return 0.707 * Cb * beta1 / Mr * sqrt(1 + sqrt(1 + 4 * beta2 * Mr**2 / (Cb * beta1) ** 2))


def flange_critical_moment(E: Expr, Wx: Expr, slenderness: Expr) -> Expr:
    """Mcr of flange buckling, kN·cm."""
    return 0.67 * E * Wx / slenderness**2


def combination(Mg: Expr, Mq: Expr) -> Expr:
    """The design moment, kN·cm, with factors of Table 1 of the 2008 edition; assumed for the others."""
    return 1.4 * Mg + 1.5 * Mq


def define_limits(s: Sheet) -> None:
    s.G = shear_modulus(s.E)
    s.beta1 = beta1(s.E, s.G, s.It, s.Ag)
    s.beta2 = beta2(s.Ag, s.d, s.tf, s.It)
    s.lambda_p_FLT = slenderness_limit(1.75, s.E, s.fy)
    s.lambda_r_FLT = elastic_limit(Cb, s.beta1, s.beta2, s.Mr_FLT)
    s.Mcr_FLT = critical_moment(Cb, s.beta1, s.beta2, s.lambda_FLT)
    s.lambda_p_FLA = slenderness_limit(3.5, s.E, s.fy)
    s.lambda_r_FLA = slenderness_limit(5.6, s.E, s.fy)
    s.lambda_p_FLM = slenderness_limit(0.38, s.E, s.fy)
    s.lambda_r_FLM = slenderness_limit(0.82, s.E, s.fe)
    s.Mcr_FLM = flange_critical_moment(s.E, s.Wx, s.lambda_FLM)


CODE = Code(
    name="NBR8800:1986",
    E=20_500.0,
    phi=0.9,
    residual_stress=11.5,
    combination=combination,
    define_limits=define_limits,
    cap=1.25,
    scales_inelastic=False,
)
