"""Sweeps, sensitivities, targets and calibration. Private: import them from `symrel`."""
