"""Reinforced-concrete beams and slabs in simple bending. Plain numbers are kN and cm."""

from symrel.models.concrete.model import beam, live_load_curve, slab
from symrel.models.concrete.sections import Design, design

__all__ = ["Design", "beam", "design", "live_load_curve", "slab"]
