"""Sizes past which input is refused, so that a bad file fails at once and not out of memory."""

PROBLEM_FILE_BYTES = 2_000_000
NESTING = 100
VARIABLES = 5_000
CORRELATED_VARIABLES = 2_000
OPERATIONS = 200_000
SAMPLES = 2**53
