"""Rolled steel I beams in bending, to NBR 8800 and AISC 360. Plain numbers are kN and cm."""

from .catalogues import Catalogue, catalogue
from .model import beam
from .profiles import Profile
from .selection import lightest
from .working import Check, Resistance, resistance, resistance_curve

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
