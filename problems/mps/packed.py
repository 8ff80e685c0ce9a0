"""Files that gzip has packed."""

import gzip
import io
import zlib
from pathlib import Path

from decomp import InputError
from decomp.limits import FILE_BYTES
from decomp.tables import read_bytes


def unpacked(path: Path) -> bytes:
    """The content decides, since a browser may unpack a file and keep its name. Raises OSError."""
    data = read_bytes(path)
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        # The size that gzip records may be false, so it is counted before anything is kept.
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while file.read(1 << 20):
                if file.tell() > FILE_BYTES:
                    raise InputError(
                        f"{path}: once unpacked, it is larger than the limit of {FILE_BYTES / 1e9:g} GB. "
                        "Use a smaller model, or fewer scenarios."
                    )
            file.seek(0)
            return file.read()
    except (OSError, EOFError, zlib.error):
        raise InputError(
            f"{path}: gzip cannot unpack it. Check that it is complete, or pack it again."
        ) from None
