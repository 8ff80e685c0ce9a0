"""What Windows forbids and other systems allow."""

import os
import re

IS_HOST = os.name == "nt"

_IN_USE = (5, 32, 33)
"""Access denied, and violations of sharing and of a lock."""
_FORBIDDEN = re.compile(r'^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)|[<>:"/\\|?*\x00-\x1f]|[. ]$', re.IGNORECASE)


def forbids(name: str) -> bool:
    """As the name of a file on this machine. That of a device is taken whatever its suffix."""
    return IS_HOST and bool(_FORBIDDEN.search(name))


def is_in_use(error: OSError) -> bool:
    """A file that any process has open can be neither renamed, replaced nor deleted."""
    return getattr(error, "winerror", None) in _IN_USE
