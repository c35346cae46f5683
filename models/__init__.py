"""Ready-made limit states."""
