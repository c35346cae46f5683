"""Rolled steel I beams in bending, to NBR 8800 and AISC 360. Plain numbers are kN and cm."""

from symrel.models.steel.catalogues import Catalogue, catalogue
from symrel.models.steel.model import beam
from symrel.models.steel.profiles import Profile
from symrel.models.steel.selection import lightest
from symrel.models.steel.working import Check, Resistance, resistance, resistance_curve

__all__ = [
    "Catalogue",
    "Check",
    "Profile",
    "Resistance",
    "beam",
    "catalogue",
    "lightest",
    "resistance",
    "resistance_curve",
]
