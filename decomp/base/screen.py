"""Text for a screen or a pipe, whose encoding may lack some of its characters, as cp1252 does."""

import errno
import io
import sys
from contextlib import suppress

_ESCAPED = "backslashreplace"


def escape_on_streams() -> None:
    """For the command, which owns its process. It covers what a user's model prints too."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            with suppress(OSError):  # It asks for the position in what may since have become a pipe.
                stream.reconfigure(errors=_ESCAPED)


def printable(text: str, stream: object) -> str:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, _ESCAPED).decode(encoding)


def show(text: str) -> None:
    """A run goes on when its reader has left."""
    try:
        print(printable(text, sys.stdout), flush=True)
    except OSError as error:
        if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:  # As Windows reports it.
            raise
