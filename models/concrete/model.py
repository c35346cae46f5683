"""The limit state of Santos, Stucchi and Beck (2014) for reinforced concrete in simple bending."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

import symrel as sr

from .._moments import MOMENT, SHARE, moments_by_share, nominal_moments
from .._sheet import Sheet, piecewise
from .._statistics import Statistic, with_statistics
from . import nbr6118
from .sections import Section, design_formulas

if TYPE_CHECKING:
    import pandas as pd

_PAPER = "Santos, Stucchi and Beck (2014), as reimplemented by Mauro Real"
_BEAM = {
    "theta_R": Statistic(sr.LogNormal, bias=1.00, cov=0.05, source=_PAPER),
    "theta_S": Statistic(sr.LogNormal, bias=1.00, cov=0.05, source=_PAPER),
    "fy": Statistic(sr.Normal, bias=1.08, cov=0.05, source=_PAPER),
    "fc": Statistic(sr.Normal, bias=1.17, cov=0.15, source=f"{_PAPER}, for C25; else assumed"),
    "b": Statistic(sr.Normal, bias=1.00, cov=0.06, source=_PAPER),
    "h": Statistic(sr.Normal, bias=1.00, cov=0.045, source=_PAPER),
    "dp": Statistic(sr.LogNormal, bias=1.00, std=1.1, source=_PAPER),
    "Mg": Statistic(sr.Normal, bias=1.00, cov=0.10, source=_PAPER),
    "Mq": Statistic(sr.Gumbel, bias=0.93, cov=0.20, source=_PAPER),
}
_SLAB = {
    name: replace(each, source="assumed, as for the beam")
    for name, each in _BEAM.items()
    if name != "b"
}
_NOMINAL = {"theta_R": 1, "theta_S": 1, "fy": "fyk", "fc": "fck", "Mg": "Mgk", "Mq": "Mqk"}
_STRIP = 100


@with_statistics(_BEAM)
def beam(
    b: Any,
    h: Any,
    dp: Any,
    As: Any = None,
    *,
    fck: Any,
    fyk: Any = 50,
    Mgk: Any = None,
    Mqk: Any = None,
    chi: Any = None,
    Md: Any = None,
) -> sr.Problem:
    """A rectangular reinforced-concrete beam in simple bending.

    Args:
        b: The width, cm.
        h: The height, cm.
        dp: From the tension face to the centre of the steel, cm.
        As: The tension steel, cm²; by default what NBR 6118 requires for the load.
        fck: The concrete's characteristic strength, kN/cm².
        fyk: The steel's characteristic yield stress, kN/cm².
        Mgk: The characteristic moment of the dead load, kN·cm.
        Mqk: The characteristic moment of the live load, kN·cm.
        chi: Mqk/(Mgk + Mqk), in place of both, with Md = 1.4 (Mgk + Mqk).
        Md: With chi, the design moment, kN·cm; by default the section's design resistance.
    """
    section = Section(b, h, dp, fck, fyk)
    size = f"{section.parameters['b_n']:g} x {section.parameters['h_n']:g} cm"
    return _problem(section, _BEAM, f"beam, {size}", As, Mgk, Mqk, chi, Md)


@with_statistics(_SLAB)
def slab(
    h: Any,
    dp: Any,
    As: Any = None,
    *,
    fck: Any,
    fyk: Any = 50,
    Mgk: Any = None,
    Mqk: Any = None,
    chi: Any = None,
    Md: Any = None,
) -> sr.Problem:
    """A strip of a one-way reinforced-concrete slab, exactly 100 cm wide, in simple bending.

    Args:
        h: The thickness, cm.
        dp: From the tension face to the centre of the steel, cm.
        As: The tension steel in the strip, cm²; by default what NBR 6118 requires for the load.
        fck: The concrete's characteristic strength, kN/cm².
        fyk: The steel's characteristic yield stress, kN/cm².
        Mgk: The characteristic moment of the dead load on the strip, kN·cm.
        Mqk: The characteristic moment of the live load on the strip, kN·cm.
        chi: Mqk/(Mgk + Mqk), in place of both, with Md = 1.4 (Mgk + Mqk).
        Md: With chi, the design moment, kN·cm; by default the strip's design resistance.
    """
    section = Section(_STRIP, h, dp, fck, fyk)
    As, Mgk, Mqk, Md = map(_on_strip, (As, Mgk, Mqk, Md))
    size = f"{section.parameters['h_n']:g} cm thick"
    return _problem(section, _SLAB, f"slab, {size}", As, Mgk, Mqk, chi, Md)


def _on_strip(value: Any) -> Any:
    """Text such as "5 cm2/m" as the amount in one metre."""
    return value.strip().removesuffix("/m") if isinstance(value, str) else value


def _problem(
    section: Section,
    statistics: dict[str, Statistic],
    member: str,
    As: Any,
    Mgk: Any,
    Mqk: Any,
    chi: Any,
    Md: Any,
) -> sr.Problem:
    definitions = dict(design_formulas(As is not None))
    s, parameters = Sheet(definitions), dict(section.parameters)
    resistance = section.greatest_moment
    if As is not None:
        given = section.with_steel(As)
        parameters["As"], resistance = given.As, given.MRd
    if chi is None and Md is None and (Mgk is not None or Mqk is not None):
        parameters |= nominal_moments(Mgk, Mqk, resistance)
        s.Md = nbr6118.combination(s.Mgk, s.Mqk)
    elif chi is None or Mgk is not None or Mqk is not None:
        raise sr.InputError("give the load either as Mgk and Mqk, or as chi with or without Md")
    else:
        parameters["chi"] = SHARE.read(chi, "chi")
        definitions |= moments_by_share(nbr6118.combination)
        if Md is not None:
            parameters["Md"] = MOMENT.around(resistance).read(Md, "Md")
        elif As is not None:
            s.Md = s.MRd
        else:
            raise sr.InputError("with chi, give As or Md")
    width = s.b if "b" in statistics else s.b_n
    s.block = nbr6118.block_depth(s.As, s.fy, s.alpha_c * s.fc, width)
    # The formula takes the steel to yield. Where a sweep leaves that behind, it gives no number.
    yields = (s.x_over_d > 0) & (s.x_over_d <= s.x_over_d_yield)
    in_scope = yields & (s.fck <= nbr6118.STRONGEST)
    s.MR = piecewise((nbr6118.resisting_moment(s.As, s.fy, s.h - s.dp, s.block), in_scope))
    problem = sr.Problem(
        s.theta_R * s.MR - s.theta_S * (s.Mg + s.Mq),
        {name: each.about(_NOMINAL.get(name, f"{name}_n")) for name, each in statistics.items()},
        parameters,
        definitions=definitions,
        title=f"Reinforced-concrete {member}, in simple bending (kN, cm)",
    )
    if As is None:
        section.for_moment(parameters.get("Md") or float(problem.evaluate(name="Md")))
    return problem


def live_load_curve(
    problem: sr.Problem, chi: Sequence[float] | None = None, method: str = "form", **options: Any
) -> "pd.DataFrame":
    """Beta against chi = Mqk/(Mgk + Mqk) for a beam or a slab, at its own design moment.

    `chi` is by default 21 values from 0 to 1. The result and the options are those of `sweep`.
    """
    import pandas as pd

    given = np.linspace(0, 1, 21) if chi is None else np.atleast_1d(chi)
    cases = pd.DataFrame({"chi": [SHARE.read(each, "chi") for each in given]})
    parameters = getattr(problem, "parameters", {})
    if "fck" not in parameters or not ("chi" in parameters or {"Mgk", "Mqk"} <= parameters.keys()):
        raise sr.InputError("expected a problem from concrete.beam or concrete.slab")
    if "chi" in parameters:
        return sr.sweep(problem, cases, method, **options)
    total = parameters["Mgk"] + parameters["Mqk"]
    cases = cases.assign(Mgk=(1 - cases["chi"]) * total, Mqk=cases["chi"] * total)
    return sr.sweep(problem, cases, method, labels=["chi"], **options)
