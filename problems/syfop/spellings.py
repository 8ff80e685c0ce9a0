"""Units that pint reads otherwise than an energy modeller means them."""

import re
from typing import Any

ALIASES = {
    "kt": "kilotonne",  # Pint's is the knot.
    "short_ton": "US_ton",  # Pint's becomes the plain ton, which is refused.
    "MMBtu": "megaBtu",
    "MMBTU": "megaBtu",
    "mmBtu": "megaBtu",
    "m3": "(m**3)",
    "y": "year",
}

# By the word as it is written, which pint may not know.
_WORDS = {
    r"[NS]m3?|scm": "is a volume at stated conditions. Write m**3, with the same conditions throughout",
    r"[mb]cm|M?Mm3?|[GT]m3?|(mega|giga|tera)meter": (
        "may mean millions of cubic metres or more. Write m**3, and scale the number"
    ),
    r"M(Btu|BTU)": "may mean a thousand or a million Btu. Write kBtu or MMBtu",
    r"MT": "may mean a tonne or a million. Write t or Mt",
    r"(T|MM|Mio|Mrd|bn|B)_?(EUR|USD|GBP|CHF)": "has a prefix that is not metric. Write k, M or G, as in MEUR",
    r"ct|cents?": "is no currency. Write the amount in a code such as EUR",
}
# By pint's own name, with any prefix.
_NAMES = {
    "ton": "may mean a tonne or the US short ton of 907 kg. Write t or tonne, or US_ton",
    "barrel": "may mean 31.5 or 42 US gallons. Write oil_barrel for 42, or m**3",
    "knot": "is a speed. For a thousand tonnes write kilotonne",
    "grain": "is the grain of 65 mg. Write g for grams",
}
_NEVER_MILLI = (
    "volt_ampere",
    "watt",
    "watt_hour",
    "joule",
    "metric_ton",
    "tonne_of_oil_equivalent",
    "british_thermal_unit",
)
_READINGS = {
    "year": "A year in a unit is 8766 hours, or 365.25 days.",
    "month": "A month in a unit is 730.5 hours.",
    "calorie": "A calorie is 4.184 J. Write cal_it for that of 4.1868 J.",
    "gallon": "A gallon is the US one, of 3.785 l. Write imperial_gallon for that of 4.546 l.",
    "horsepower": "A horsepower is 745.7 W. Write metric_horsepower for that of 735.5 W.",
}
WORD = re.compile(r"[^\W\d]\w*")


def doubt(word: str, registry: Any) -> str:
    """Why the word is refused, with the remedy. Empty if it is not."""
    for pattern, reason in _WORDS.items():
        if re.fullmatch(pattern, word):
            return reason
    prefix, name = _parsed(word, registry)
    if prefix == "milli" and name == "metric_ton":
        return "would be a kilogram. Write t for a metric ton, or Mt for a million"
    if prefix == "milli" and (name in _NEVER_MILLI or name.isupper()):
        return "would be a thousandth. Write a capital M for a million, or leave out the prefix"
    return _NAMES.get(name, "")


def readings(unit: Any, registry: Any) -> list[str]:
    """Notes on the units that have a second size, close to pint's."""
    names = (_parsed(word, registry)[1] for word in WORD.findall(f"{unit:D}"))
    return [_READINGS[name] for name in names if name in _READINGS]


def _parsed(word: str, registry: Any) -> tuple[str, str]:
    """The prefix and the name."""
    found = registry.parse_unit_name(word)
    # Once pint has used a prefixed unit, it lists that as one of its own too.
    prefix, name, _ = found[0] if found else ("", word, "")
    return ("milli", name.removeprefix("milli")) if name.startswith("milli") else (prefix, name)
