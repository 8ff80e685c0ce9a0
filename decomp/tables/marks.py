"""Which of the point and the comma is the decimal mark. A cell such as 1.000 may be a thousand."""

import re

MARKS = {",": "comma", ".": "point"}


def shows_decimal(body: bytes, delimiter: str, mark: str) -> bool:
    """Whether some cell makes sense only with this decimal mark."""
    doubtful = _thousands(mark) + _end(delimiter)
    digits = rb"(?!%b)\d*+(?: \d{3})*+[%b]\d++(?:[eE][-+]?\d++)?" % (doubtful, mark.encode())
    return _has_cell(body, delimiter, mark, digits)


def may_be_thousands(body: bytes, delimiter: str, mark: str) -> bool:
    return _has_cell(body, delimiter, mark, _thousands(mark))


def _thousands(mark: str) -> bytes:
    return rb"[1-9]\d{0,2}[%b]\d{3}" % mark.encode()


def _end(delimiter: str) -> bytes:
    return rb'[ "]*+(?:%b|$)' % re.escape(delimiter.encode())


def _has_cell(body: bytes, delimiter: str, mark: str, digits: bytes) -> bool:
    number = rb'(?:^|%b)[ "]*+[-+]?+%b%b' % (re.escape(delimiter.encode()), digits, _end(delimiter))
    return mark.encode() in body and re.search(number, body, re.MULTILINE) is not None
