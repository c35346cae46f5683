"""NBR 6118: a rectangular section with tension steel only, in simple bending. kN and cm.

The equations come from teaching material and public implementations, not from the standard's text.
"""

from sympy import Expr, sqrt

from .._sheet import Sheet, greatest, least, piecewise

GAMMA_C, GAMMA_S, GAMMA_F = 1.4, 1.15, 1.4
# The classes that the code covers, and the last with the ordinary stress block, as fck.
WEAKEST, ORDINARY, STRONGEST = 2, 5, 9
MOST_STEEL = 0.04
_STEEL_MODULUS = 21_000
# Table 17.3, for CA-50 steel: per cent of b h, by fck.
_LEAST_STEEL = {
    3.0: 0.150, 3.5: 0.164, 4.0: 0.179, 4.5: 0.194, 5.0: 0.208, 5.5: 0.211, 6.0: 0.219,
    6.5: 0.226, 7.0: 0.233, 7.5: 0.239, 8.0: 0.245, 8.5: 0.251, 9.0: 0.256,
}  # fmt: skip


def block_stress_factor(fck: Expr) -> Expr:
    """αc: the stress of the rectangular block over the concrete's strength."""
    return 0.85 * least(1, 1 - (fck - ORDINARY) / 20)


def block_depth_factor(fck: Expr) -> Expr:
    """λ: the depth of the rectangular block over that of the neutral axis."""
    return least(0.8, 0.8 - (fck - ORDINARY) / 40)


def ductility_limit(fck: Expr) -> Expr:
    """The greatest x/d that the code allows."""
    return piecewise((0.45, fck <= ORDINARY), (0.35, True))


def yield_limit(fck: Expr, fyd: Expr) -> Expr:
    """The greatest x/d at which the steel yields, with the least crushing strain of each group."""
    crushing = piecewise((0.0035, fck <= ORDINARY), (0.0026, True))
    return crushing / (crushing + fyd / _STEEL_MODULUS)


def least_steel_ratio(fck: Expr) -> Expr:
    """The least As/(b h). Between two classes, that of the stronger."""
    return piecewise(
        *((round(ratio / 100, 5), fck <= limit) for limit, ratio in _LEAST_STEEL.items())
    )


def block_depth(As: Expr, fy: Expr, stress: Expr, b: Expr) -> Expr:
    """The depth of the block that balances the yielding steel, cm."""
    return As * fy / (stress * b)


def resisting_moment(As: Expr, fy: Expr, d: Expr, block: Expr) -> Expr:
    """The steel's force times the lever arm, kN·cm."""
    return As * fy * (d - block / 2)


def block_moment(block: Expr, stress: Expr, b: Expr, d: Expr) -> Expr:
    """The concrete's force times the lever arm, kN·cm."""
    return stress * b * block * (d - block / 2)


def steel_for_moment(Md: Expr, fyd: Expr, stress: Expr, b: Expr, d: Expr) -> Expr:
    """The As whose resisting moment is Md, cm²."""
    return stress * b * d / fyd * (1 - sqrt(1 - 2 * Md / (stress * b * d**2)))


def combination(Mgk: Expr, Mqk: Expr) -> Expr:
    """The design moment, kN·cm."""
    return GAMMA_F * (Mgk + Mqk)


def define_limits(s: Sheet) -> None:
    """What the section allows, from b_n, h_n, dp_n, fck and fyk."""
    s.d_n = s.h_n - s.dp_n
    s.fyd = s.fyk / GAMMA_S
    s.alpha_c = block_stress_factor(s.fck)
    s.lambda_c = block_depth_factor(s.fck)
    s.sigma_cd = s.alpha_c * s.fck / GAMMA_C
    s.x_over_d_max = ductility_limit(s.fck)
    s.x_over_d_yield = yield_limit(s.fck, s.fyd)
    s.As_min = least_steel_ratio(s.fck) * s.b_n * s.h_n
    s.As_max = MOST_STEEL * s.b_n * s.h_n
    s.Md_max = block_moment(s.lambda_c * s.x_over_d_max * s.d_n, s.sigma_cd, s.b_n, s.d_n)


def define_steel(s: Sheet) -> None:
    """As, from Md."""
    s.As = greatest(steel_for_moment(s.Md, s.fyd, s.sigma_cd, s.b_n, s.d_n), s.As_min)


def define_resistance(s: Sheet) -> None:
    """The design resistance MRd and the neutral axis, from As."""
    s.block_d = block_depth(s.As, s.fyd, s.sigma_cd, s.b_n)
    s.x_over_d = s.block_d / (s.lambda_c * s.d_n)
    s.MRd = resisting_moment(s.As, s.fyd, s.d_n, s.block_d)
