"""The command line: a thin layer over the Python functions. Heavy imports wait until a command runs."""

from decomp.cli.commands import main

__all__ = ["main"]
