"""Systems of components, to first order. Private."""
