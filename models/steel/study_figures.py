"""The figures of the study."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import symrel as sr

from .working import region_name, resistance_curve

_COLOURS: dict[Any, str] = {1: "#0072B2", 2: "#D55E00", 3: "#009E73", 8: "#CC79A7"}
_METHODS = {"form_beta": "FORM", "sampled_beta": "sampling"}
_SLENDERNESS = "slenderness λ = Lb/ry"


def _panels(rows: int, columns: int, height: float, **shared: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(9, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **shared)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.25)
    return figure, axes


def _by_region(ax: Any, results: pd.DataFrame, column: str) -> None:
    for region in sorted(set(results["region"])):
        rows = results[results["region"] == region]
        label = f"{region}: {region_name(region)}"
        colour = _COLOURS.get(region, "#8A8A8A")
        ax.plot(rows["slenderness"], rows[column], ".", markersize=3, color=colour, label=label)


def _legend(figure: Figure, columns: int = 2) -> None:
    entries = {line.get_label(): line for ax in figure.axes for line in ax.lines}
    labels = sorted(map(str, entries))
    figure.legend(
        [entries[label] for label in labels],
        labels,
        loc="outside upper center",
        ncols=columns,
        markerscale=4,
        frameon=False,
    )


def beta_by_slenderness(results: pd.DataFrame) -> Figure:
    """A panel for each code and method."""
    figure, axes = _panels(results["code"].nunique(), 2, 6.4, sharex=True, sharey=True)
    for row, (code, rows) in zip(axes, results.groupby("code"), strict=True):
        for ax, (column, method) in zip(row, _METHODS.items(), strict=True):
            _by_region(ax, rows, column)
            ax.set_title(f"{code}, {method}", fontsize="medium")
    figure.supxlabel(_SLENDERNESS, fontsize="medium")
    figure.supylabel("reliability index β", fontsize="medium")
    _legend(figure)
    return figure


def beta_by_region(results: pd.DataFrame) -> Figure:
    """A panel for each code and region, with both methods."""
    regions = sorted(results["region"].unique())
    figure, axes = _panels(results["code"].nunique(), len(regions), 5.2, sharex="col", sharey=True)
    for row, (code, rows) in zip(axes, results.groupby("code"), strict=True):
        row[0].set_ylabel(f"β, {code}")
        for ax, region in zip(row, regions, strict=True):
            inside = rows[rows["region"] == region]
            for (column, method), colour in zip(
                _METHODS.items(), ("#E69F00", "#222222"), strict=True
            ):
                ax.plot(
                    inside["slenderness"], inside[column], ".", ms=2.5, color=colour, label=method
                )
            ax.set_title(f"region {region}, {len(inside)} cases", fontsize="medium")
    figure.supxlabel(_SLENDERNESS, fontsize="medium")
    _legend(figure)
    return figure


def direction_cosines(results: pd.DataFrame) -> Figure:
    """A panel for each variable, for the cases of one code."""
    columns = list(results.filter(like="alpha.").columns)
    figure, axes = _panels(2, 4, 5.4, sharey=True)
    for ax, column in zip(axes.flat, columns, strict=False):
        _by_region(ax, results, column)
        ax.set_title(column.removeprefix("alpha."), fontsize="medium")
    for ax in axes.flat[len(columns) :]:
        ax.remove()
    figure.supxlabel(_SLENDERNESS, fontsize="medium")
    figure.supylabel(f"direction cosine α, {results['code'].iloc[0]}", fontsize="medium")
    _legend(figure)
    return figure


def nominal_resistance(profile: str, codes: tuple[str, ...]) -> Figure:
    """One profile's curve under each code."""
    figure, axes = _panels(1, len(codes), 3.4, sharex=True, sharey=True)
    for ax, code in zip(axes.flat, codes, strict=True):
        curve = resistance_curve(profile, code=code)
        sr.plot.resistance_curve(curve["slenderness"], curve["Mn"], curve["region"], ax=ax)
        ax.set(xlabel=_SLENDERNESS, ylabel="Mn (kN·cm)")
        ax.set_title(f"{profile}, {code}", fontsize="medium")
        ax.label_outer()
    return figure


def factors_by_slenderness(factors: pd.DataFrame) -> Figure:
    """A panel of φ for each target."""
    targets = factors.groupby("target_beta")
    figure, axes = _panels(1, len(targets), 3.8, sharex=True, sharey=True)
    for ax, (target, rows) in zip(axes.flat, targets, strict=True):
        _by_region(ax, rows, "phi")
        ax.set_title(f"β = {target:.1f}", fontsize="medium")
    figure.supxlabel(_SLENDERNESS, fontsize="medium")
    figure.supylabel("resistance factor φ", fontsize="medium")
    _legend(figure)
    return figure
