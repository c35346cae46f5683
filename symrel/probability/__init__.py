"""Distributions, the Nataf model, special functions and random streams. Private."""
