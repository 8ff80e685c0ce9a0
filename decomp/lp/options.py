"""The options of HiGHS for a large program, and those that a user may set."""

import difflib
import re
import reprlib
from typing import Any

from decomp.lp.highs import INTERIOR_POINT, has_hipo, option_defaults, refusal

_OWN = {
    "threads": "Set extensive.threads instead",
    "time_limit": "Use --time-limit instead",
    "mip_rel_gap": "Use --gap instead",
    "mip_abs_gap": "Set absolute_gap instead",
    "solve_relaxation": "Use --relax instead",
    **dict.fromkeys(("output_flag", "log_to_console", "log_file"), "Set extensive.log instead"),
}
# The bound of a search is HiGHS's word, so nothing may weaken that.
_UNSAFE = r"objective_(bound|target)|infinite_(bound|cost)|(small|large)_matrix_value|user_\w+_scale"
_TOLERANCES = r"\w+_(feasibility|residual)_tolerance|kkt_tolerance"
_KINDS = {bool: "true or false", int: "a whole number", float: "a number"}


def interior_point() -> dict[str, Any]:
    """HiPO if it is installed. It may choose the normal equations, which the investments' columns fill in."""
    return INTERIOR_POINT | ({"solver": "hipo", "hipo_system": "augmented"} if has_hipo() else {})


def option_text(name: str, value: object) -> str:
    """HiGHS reads any option from text, but takes no other type for it than its own."""
    return str(value) if name.endswith("_file") else str(value).strip().lower()


def fault(name: str, value: Any) -> str | None:
    """Why a user cannot set this option, and the remedy. None if it can be set."""
    defaults, key = option_defaults(), f"extensive.options.{name}"
    if name in _OWN:
        return f"The setting {key} is Decomp's to make. {_OWN[name]}."
    if re.fullmatch(_UNSAFE, name):
        return f"The setting {key} could make the lower bound wrong. Leave it out."
    start = f"The setting {key} cannot be {reprlib.repr(value)}."
    if not isinstance(value, bool | int | float | str):
        return f"{start} Give one number, word, or true or false."
    if (said := refusal(name, option_text(name, value))) is None:
        if re.fullmatch(_TOLERANCES, name) and name in defaults and not _is_at_most(value, defaults[name]):
            return f"{start} It could make the lower bound wrong. Give at most {defaults[name]:g}."
        return None
    if "is unknown" in said:
        near = difflib.get_close_matches(name, defaults, n=1)
        remedy = f"Did you mean {near[0]}?" if near else "Use a name from its list of options."
        return f"There is no setting {key}, since HiGHS has no such option. {remedy}"
    if option_text(name, value) == "hipo" and not has_hipo():
        return f'{start} HiPO is not installed. Install Decomp with its extra "hipo", or use "ipx".'
    reason = re.sub(r"^ERROR:\s*(\w+: )?", "", said.strip()).rstrip(".")
    if reason:
        return f"{start} HiGHS says: {reason}. Give a value that it takes."
    return f"{start} Give {_KINDS.get(type(defaults.get(name)), 'a number')}."


def _is_at_most(value: object, most: float) -> bool:
    try:
        return float(str(value)) <= most
    except ValueError:
        return False
