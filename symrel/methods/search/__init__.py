"""The search for design points. Private."""
