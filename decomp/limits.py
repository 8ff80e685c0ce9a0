"""The largest input that is read. Past these, a case is refused before it takes up the memory."""

FILE_BYTES = 2_000_000_000
SCENARIOS = 1_000_000
STEPS = 1_000_000
"""Of one scenario. It is over a century of hours."""
BLOCKS = 1_000_000
