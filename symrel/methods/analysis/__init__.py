"""The automatic analysis. Private."""
