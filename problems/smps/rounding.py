"""Whether probabilities miss 1 only because they were rounded."""

from collections.abc import Sequence
from decimal import Decimal

ALWAYS = 1e-4
"""A sum this close to 1 passes, however its terms are written."""
AT_MOST = 1e-2
"""Past this, a forgotten outcome is likelier than rounding."""


def is_rounding(miss: float, written: Sequence[str]) -> bool:
    if miss <= ALWAYS + 1e-12 or miss > AT_MOST + 1e-12:
        return miss < AT_MOST
    numbers = [Decimal(text) for text in (text.upper().replace("D", "E") for text in written) if float(text)]
    # A writer keeps so many decimals or so many digits, and may drop the zeros at the end.
    digits = max(len(number.as_tuple().digits) for number in numbers)
    last = min(int(number.as_tuple().exponent) for number in numbers)
    return miss < sum(10.0 ** max(last, number.adjusted() - digits + 1) for number in numbers) / 2 - 1e-12
