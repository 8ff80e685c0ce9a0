"""Benders decomposition for stochastic expansion planning."""

from decomp.errors import DecompError, InputError

__all__ = ["DecompError", "InputError"]
