"""The samplers, and the loop that they share. Private."""
