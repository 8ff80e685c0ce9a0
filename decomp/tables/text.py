"""From a file to UTF-8 with line feeds. Every reader of text starts here."""

import codecs
import errno
import re
import stat
import unicodedata
from pathlib import Path

from decomp.base.limits import FILE_BYTES

_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_MARKED = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
# What the letters of other code pages become when they are read as Windows-1252.
_NOT_WESTERN = re.compile(
    "[\ufffd\u0192\u2020\u2021\u02c6\u02dc\u0178\u00a4\u00a6\u00a8\u00ac\u00af\u00b8]|[\u00c0-\u00ff]{4}"
    "|[a-z][\u00a2\u00a3\u00a5\u00b3\u00b9\u00bc-\u00bf\u201a\u201e\u2026][a-z]|[\u00a3\u00a5][a-z\u00c0-\u00ff]"
)
_HARD_SPACE = re.compile("[\u00a0\u2009\u202f]")
_NOT_TEXT = "is not a text file. Save it as plain text or CSV, in UTF-8."


def read_bytes(path: Path) -> bytes:
    """Raises OSError, also for a file past the limit and for one that may never end, such as a pipe."""
    if "\0" in str(path):
        raise OSError(errno.EINVAL, "no file can have such a name")
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise OSError(errno.EINVAL, "it is not a file")
    if status.st_size > FILE_BYTES:
        raise OSError(errno.EFBIG, f"it is larger than the limit of {FILE_BYTES / 1e9:g} GB")
    return path.read_bytes()


def read_text(path: Path, comment: bytes = b"") -> bytes:
    return decode(read_bytes(path), comment)


def decode(data: bytes, comment: bytes = b"") -> bytes:
    """It stays bytes because most files are ASCII, and need no conversion. A UnicodeError has the remedy.

    Lines that start with `comment` may be in any code page. In a file that is not UTF-8 they come back empty.
    """
    if encoding := _wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise UnicodeError(_NOT_TEXT) from None
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    if b"\0" in data or _CONTROL.search(data, 0, 4096):
        raise UnicodeError(_NOT_TEXT)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            if comment:
                return decode(re.sub(rb"(?m)^%b.*" % re.escape(comment), b"", data))
            data = _western(data).encode()
    return data if data.endswith(b"\n") else data + b"\n"


def as_seen(text: bytes) -> bytes:
    """What looks the same becomes the same: the kinds of space, and the two ways to encode an accent."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _HARD_SPACE.sub(" ", text.decode()).replace("\u200b", "")).encode()


def _wide_encoding(data: bytes) -> str | None:
    for encoding, marks in _MARKED.items():
        if data.startswith(marks):
            return encoding
    start = data[:200]
    for encoding, high in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high.count(0) > 0.8 * len(high) > 0:
            return encoding
    return None


def _western(data: bytes) -> str:
    """A legacy file does not name its code page. Windows-1252 is taken only where it makes sense."""
    text = data.decode("cp1252", "replace")
    if odd := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise UnicodeError(
            f"is not in UTF-8, and line {line} makes no sense in Windows-1252, so its encoding is unknown. "
            "Save it as UTF-8."
        )
    return text
