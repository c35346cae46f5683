"""Plots. Each draws on the matplotlib axes `ax`, or on a new figure, and returns the axes."""

from symrel.reporting.design_plots import beta_curve, calibration, resistance_curve
from symrel.reporting.fit_plot import probability
from symrel.reporting.problem_plots import histogram, limit_state
from symrel.reporting.result_plots import convergence, importance

__all__ = [
    "beta_curve",
    "calibration",
    "convergence",
    "histogram",
    "importance",
    "limit_state",
    "probability",
    "resistance_curve",
]
