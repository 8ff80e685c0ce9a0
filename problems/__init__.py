"""The model families. Each registers itself in the entry point group `decomp.problems`."""
