"""The limit state of a rolled I beam in bending."""

from pathlib import Path
from typing import Any

import sympy as sp

import symrel as sr

from .._moments import MOMENT, SHARE, moments_by_share, nominal_moments
from .._statistics import Statistic, with_statistics
from .catalogues import Catalogue, find_profile
from .member import DEFAULT_CODE, RESISTANCE_FACTOR, Member

_STUDY = "the published CalREL study of the Açominas profiles"
_ELLINGWOOD = "Ellingwood et al. (1982)"
_RESISTANCE = {
    "fy": Statistic(sr.LogNormal, bias=1.10, cov=0.11, source=_STUDY),
    "fr": Statistic(sr.LogNormal, bias=0.95, cov=0.50, source=_STUDY),
    "E": Statistic(sr.LogNormal, bias=1.00, cov=0.06, source=_STUDY),
    **dict.fromkeys(
        ("d", "bf", "tf", "tw"), Statistic(sr.LogNormal, bias=1.00, cov=0.02, source=_STUDY)
    ),
}
_LOADS = {
    "Mg": Statistic(sr.Normal, bias=1.05, cov=0.10, source=_ELLINGWOOD),
    "Mq": Statistic(sr.Gumbel, bias=1.00, cov=0.25, source=_ELLINGWOOD),
    "theta_R": Statistic(
        sr.LogNormal, bias=1.00, cov=0.05, source="assumed, as for the concrete beam"
    ),
}


@with_statistics(_RESISTANCE | _LOADS)
def beam(
    profile: Any,
    Lb: Any,
    *,
    code: str = DEFAULT_CODE,
    fy: Any = 34.5,
    Cb: Any = 1.0,
    phi: Any = None,
    Md: Any = None,
    Mgk: Any = None,
    Mqk: Any = None,
    chi: Any = None,
    E: Any = None,
    fr: Any = None,
    catalogue: Path | str | Catalogue | None = None,
) -> sr.Problem:
    """A rolled steel I beam in bending, by default under its own design moment.

    Args:
        profile: A name such as "W360x44.0", or the dimensions d, bf, tf, tw and R.
        Lb: The unbraced length, cm; 0 if braced throughout.
        code: NBR8800:1986, NBR8800:2003, NBR8800:2008 or AISC360.
        fy: The nominal yield stress, kN/cm².
        Cb: The moment-gradient factor.
        phi: The resistance factor, so that Md = phi Mn; by default the code's.
        Md: A design moment in place of phi Mn, kN·cm.
        Mgk: The nominal moment of a random dead load, kN·cm, in place of Md.
        Mqk: The nominal moment of a random live load, kN·cm, in place of Md.
        chi: Mqk/(Mgk + Mqk), for random loads that the code's load factors bring to Md.
        E: The nominal Young's modulus, kN/cm²; by default the code's.
        fr: The nominal residual stress, kN/cm²; by default the code's.
        catalogue: A CSV or xlsx file of profiles; by default the 51 Açominas W shapes.
    """
    section = find_profile(profile, catalogue)
    member = Member.of(section, Lb, code, fy, Cb, E, fr)
    variables = {name: each.about(f"{name}_n") for name, each in _RESISTANCE.items()}
    parameters, loading = _loading(member, phi, Md, Mgk, Mqk, chi)
    Mn, theta_R, Mg, Mq = sp.symbols("Mn theta_R Mg Mq")
    if "Mgk" in parameters | loading:
        g = theta_R * Mn - (Mg + Mq)
        nominal = {"Mg": "Mgk", "Mq": "Mqk", "theta_R": 1}
        variables |= {name: each.about(nominal[name]) for name, each in _LOADS.items()}
    else:
        g = Mn - sp.Symbol("Md")
    return sr.Problem(
        g,
        variables,
        parameters | member.parameters,
        definitions=member.formulas("") | member.formulas("_n") | loading,
        title=f"Rolled beam {section.name} in bending, {member.code.name} (kN, cm)",
    )


def _loading(
    member: Member, phi: Any, Md: Any, Mgk: Any, Mqk: Any, chi: Any
) -> tuple[dict[str, float], dict[str, Any]]:
    """The parameters and the definitions of the load."""
    resistance = float(member.nominal("Mn"))
    if Mgk is not None or Mqk is not None:
        if any(each is not None for each in (phi, Md, chi)):
            raise sr.InputError("Mgk and Mqk fix the load, so phi, Md and chi cannot be given too")
        return nominal_moments(Mgk, Mqk, resistance), {}
    parameters, definitions = {}, {}
    if Md is None:
        parameters["phi"] = RESISTANCE_FACTOR.read(member.code.phi if phi is None else phi, "phi")
        definitions["Md"] = sp.Symbol("phi") * sp.Symbol("Mn_n")
    elif phi is not None:
        raise sr.InputError("Md takes the place of phi Mn, so give Md or phi, not both")
    else:
        parameters["Md"] = MOMENT.around(resistance).read(Md, "Md")
    if chi is not None:
        parameters["chi"] = SHARE.read(chi, "chi")
        definitions |= moments_by_share(member.code.combination)
    return parameters, definitions
