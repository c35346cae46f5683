"""Properties of a doubly symmetric I section with four fillets of radius R. Lengths are in cm.

They meet the maker's table for all 51 Açominas profiles within 0.6%.
"""

import sympy as sp
from sympy import Expr, pi, sqrt

from .._sheet import Sheet

DIMENSIONS = ("d", "bf", "tf", "tw")
PROPERTIES = ("h", "Ag", "Ix", "Iy", "Wx", "Zx", "ry", "It", "Cw")
R = sp.Symbol("R")


def fillet_area(R: Expr) -> Expr:
    """Of one fillet, cm²."""
    return (1 - pi / 4) * R**2


def fillet_offset(R: Expr) -> Expr:
    """From the corner to the fillet's centroid, along either face, cm."""
    return R * (10 - 3 * pi) / (12 - 3 * pi)


def fillet_inertia(R: Expr, Af: Expr, ef: Expr) -> Expr:
    """Of one fillet about its own centroid, cm⁴."""
    return (1 - 5 * pi / 16) * R**4 - Af * ef**2


def area(s: Sheet) -> Expr:
    """Ag, cm²."""
    return 2 * s.bf * s.tf + s.h * s.tw + 4 * s.Af


def major_inertia(s: Sheet) -> Expr:
    """Ix, cm⁴."""
    plates = (s.bf * s.d**3 - (s.bf - s.tw) * s.h**3) / 12
    return plates + 4 * (s.If + s.Af * (s.h / 2 - s.ef) ** 2)


def minor_inertia(s: Sheet) -> Expr:
    """Iy, cm⁴."""
    plates = (2 * s.tf * s.bf**3 + s.h * s.tw**3) / 12
    return plates + 4 * (s.If + s.Af * (s.tw / 2 + s.ef) ** 2)


def plastic_modulus(s: Sheet) -> Expr:
    """Zx, cm³."""
    return s.bf * s.tf * (s.d - s.tf) + s.tw * s.h**2 / 4 + 4 * s.Af * (s.h / 2 - s.ef)


def junction_diameter(tf: Expr, tw: Expr, R: Expr) -> Expr:
    """Of the largest circle inside the junction of web and flange, cm."""
    return ((tf + R) ** 2 + tw * (R + tw / 4)) / (2 * R + tf)


def junction_factor(tf: Expr, tw: Expr, R: Expr) -> Expr:
    """The fitted coefficient of a junction's torsional stiffness."""
    web, fillet = tw / tf, R / tf
    return -0.042 + 0.2204 * web + 0.1355 * fillet - 0.0865 * fillet * web - 0.0725 * web**2


def torsion_constant(s: Sheet) -> Expr:
    """It, cm⁴: three thin plates, plus two junctions, less the four flange tips."""
    plates = 2 * s.bf * s.tf**3 / 3 + s.h * s.tw**3 / 3
    return plates + 2 * s.kj * s.Dj**4 - 0.42 * s.tf**4


def warping_constant(Iy: Expr, d: Expr, tf: Expr) -> Expr:
    """Cw, cm⁶."""
    return Iy * (d - tf) ** 2 / 4


def define(s: Sheet) -> None:
    """The properties, from the sheet's d, bf, tf and tw."""
    s.Af = fillet_area(R)
    s.ef = fillet_offset(R)
    s.If = fillet_inertia(R, s.Af, s.ef)
    s.h = s.d - 2 * s.tf
    s.Ag = area(s)
    s.Ix = major_inertia(s)
    s.Iy = minor_inertia(s)
    s.Wx = 2 * s.Ix / s.d
    s.Zx = plastic_modulus(s)
    s.ry = sqrt(s.Iy / s.Ag)
    s.Dj = junction_diameter(s.tf, s.tw, R)
    s.kj = junction_factor(s.tf, s.tw, R)
    s.It = torsion_constant(s)
    s.Cw = warping_constant(s.Iy, s.d, s.tf)


def define_nominal(definitions: dict[str, Expr]) -> None:
    """The nominal properties (`Zx_n`): those of the nominal dimensions (`Zx_0`), times a ratio.

    The ratio, a parameter, turns a computed property into the catalogue's rounded one. So the
    designer's numbers are the catalogue's, and they still follow a change of any dimension.
    """
    computed: dict[str, Expr] = {}
    exact, nominal = Sheet(computed, "_0"), Sheet(definitions, "_n")
    define(exact)
    dimensions = {exact[name]: nominal[name] for name in DIMENSIONS}
    definitions |= {name: formula.xreplace(dimensions) for name, formula in computed.items()}
    for name in PROPERTIES:
        nominal[name] = sp.Symbol(f"{name}_ratio") * exact[name]
