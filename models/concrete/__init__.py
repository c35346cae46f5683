"""Reinforced-concrete beams and slabs in simple bending. Plain numbers are kN and cm."""

from .model import beam, live_load_curve, slab
from .sections import Design, design

__all__ = ["Design", "beam", "design", "live_load_curve", "slab"]
