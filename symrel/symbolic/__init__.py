"""Formulas: from text or sympy to a graph, and from the graph to JAX. Private."""
