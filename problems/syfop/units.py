"""Quantities, and their magnitudes in the network's units. A ValueError says what is wrong."""

import math
import re
from typing import Any

import numpy as np
import pint

from decomp.tables import quote
from problems.syfop import spellings

ureg: Any = pint.UnitRegistry()

FLOW_UNITS = {"electricity": "MW", "co2": "t/h", "hydrogen": "t/h", "methanol": "t/h"}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*\*?(.*)", re.ASCII | re.DOTALL)
# Pint evaluates what it parses, and a tower of powers would never end.
_UNIT = re.compile(r"(?:(?:\*\*|\^) ?-?\d(?![\d.]| ?\*\*| ?\^)|[^\W\d]\w*+|[ /()%]|\*(?!\*)|1(?= ?/))*+")


def currency(name: str) -> Any:
    """Any new name is a currency of its own, which converts to no other."""
    if re.fullmatch("[A-Za-z]{3,20}", name) and name not in ureg:
        ureg.define(f"{name} = [currency_{name}]")
    found = unit(name)
    if not re.fullmatch(r"\[currency_\w+\]", str(found.dimensionality)):
        raise ValueError(f"{quote(name)} is not a currency. Write a code such as EUR, kEUR or USD.")
    return found


def unit(text: Any) -> Any:
    plain = str(text).strip().replace("€", "EUR").replace("$", "USD").replace("£", "GBP")
    plain = plain.replace("²", "**2").replace("³", "**3").replace("\xa0", " ")
    plain = spellings.WORD.sub(lambda word: spellings.ALIASES.get(word[0], word[0]), plain)
    for word in spellings.WORD.findall(plain[:120]):
        if reason := spellings.doubt(word, ureg):
            raise ValueError(f"{quote(word)} {reason}.")
    try:
        if len(plain) <= 120 and _UNIT.fullmatch(plain):
            return ureg.Unit(f"1{plain}" if plain.startswith("/") else plain)
    except Exception:  # Pint's parser raises all kinds.
        pass
    raise ValueError(f"{quote(text)} is not a known unit. Write one such as MW, t/h or EUR/(kg/h).")


def readings(of: Any) -> list[str]:
    return spellings.readings(of, ureg)


def magnitude(value: Any, wanted: Any, notes: list[str]) -> Any:
    """A bare zero suits every unit. It adds to `notes` how a unit with two sizes was read."""
    number, given = _split(value)
    if given is not None:
        notes += [note for note in readings(given) if note not in notes]
    if not np.isfinite(number).all():
        raise ValueError("is not finite. Give numbers only.")
    if given is None and not number.any():
        return number
    try:
        zero, factor = (ureg.Quantity(own, given).to(wanted).magnitude for own in (0.0, 1.0))
    except pint.PintError:
        stated = "has no unit" if given is None or not symbol(given) else f"is in {symbol(given)}"
        needed = "no unit" if wanted.dimensionless else f"a unit that converts to {symbol(wanted)}"
        raise ValueError(f"{stated}. Give it {needed}.") from None
    if zero:
        raise ValueError("is on a scale with an offset or a logarithm. Give it a unit such as MW or t/h.")
    if math.isinf(float(np.abs(number).max(initial=0)) * float(factor)):
        raise ValueError(f"is too large in {symbol(wanted)}. Correct the number or its unit.")
    return number * factor


def symbol(of: Any) -> str:
    return (
        f"{of:~C}".replace("W*h", "Wh").replace("h*MW", "MWh").replace("h*kW", "kWh").replace("h*GW", "GWh")
    )


def _split(value: Any) -> tuple[Any, Any]:
    if isinstance(value, str):
        found = _QUANTITY.fullmatch(value)
        if not found or re.match(r"\s*[,\d]", found[2]):
            raise ValueError(
                f'is {quote(value)}. Write a number with a decimal point and its unit: "1.5 MW".'
            )
        return np.asarray(float(found[1])), unit(found[2]) if found[2].strip() else None
    if isinstance(value, pint.Unit):
        return np.asarray(1.0), unit(f"{value:D}")
    # A pint quantity may come from another registry, or sit inside an xarray.
    inner = value.data if isinstance(getattr(value, "data", None), pint.Quantity) else value
    number, given = (
        (inner.magnitude, unit(f"{inner.units:D}")) if isinstance(inner, pint.Quantity) else (inner, None)
    )
    try:
        return np.asarray(number, float), given
    except (TypeError, ValueError, OverflowError):
        raise ValueError("is not a number. Give a number, with its unit if it has one.") from None


# Pint remembers a unit once it has used it, and a script may yet define one of these by an exchange rate.
for _code in ("EUR", "USD", "GBP", "CHF"):
    ureg.define(f"{_code} = [currency_{_code}]")
