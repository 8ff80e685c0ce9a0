"""What a network may not mean as its user thinks it does."""

import math
import re
from collections.abc import Sequence

from decomp.tables import fold, quote, suggest
from problems.pypsa import schema
from problems.pypsa.grid import has_angle, voltage_law_factors
from problems.pypsa.limits import Findings
from problems.pypsa.network import Asset, Network
from problems.pypsa.standard_types import STANDARD_TYPES
from problems.pypsa.storage import STORAGE


def warn_of_scenarios(networks: Sequence[Network], findings: Findings) -> None:
    findings.note(
        "A scenario of probability 0 has no say in the plan, though PyPSA makes it feasible",
        [network.stored.scenario for network in networks if not network.stored.probability],
    )
    if findings.options.compat:
        findings.note(
            "The voltage law has the first scenario's impedances in all, as in PyPSA, though they differ for",
            [
                branch
                for network in {network.key: network for network in networks}.values()
                for branch in network.assets(*schema.PASSIVE)
                if repr(branch.impedance) != repr(networks[0].items(branch.table)[branch.name].impedance)
            ],
        )


def warn_of_traps(network: Network, findings: Findings) -> None:
    findings.note(
        "A p_set fixes the dispatch, since PyPSA 1.0 even one of 0. "
        "If a power flow left it behind, remove it from",
        [asset for asset in network.assets(*schema.DISPATCHED, *STORAGE) if _has_set_point(asset)],
    )
    version = re.match(r"\d+", str(network.stored.attributes.get("pypsa_version", "")))
    if network.has_periods and version and int(version[0]) < 1:
        findings.note(
            "Before PyPSA 1.0, storage was cyclic in each period by default, and now it is not. To keep the "
            "file's meaning, set e_cyclic_per_period or cyclic_state_of_charge_per_period of",
            [a for a in network.assets(*STORAGE) if f"{STORAGE[a.table].cyclic}_per_period" not in a.static],
        )
    findings.note(
        "An infinite reactance, as from num_parallel = 0, leaves a branch out of the voltage law, free to "
        "carry any flow within its capacity. Correct or remove",
        [
            b
            for p in network.periods
            for b, z in voltage_law_factors(network, p).items()
            if not math.isfinite(z)
        ],
    )
    findings.note(
        "The file's own data replaces that of a standard type, though PyPSA ignores it in a file",
        [
            quote(name)
            for table, standard in STANDARD_TYPES.items()
            for name, own in network.items(table).items()
            if any(own[column] != value for column, value in standard.get(name, {}).items())
        ],
    )
    findings.note("These files are no tables of a network, and were not read", network.stored.unread)
    findings.note(
        "As in PyPSA, the rows of a series count in their order, yet the labels are not the snapshots in",
        network.stored.mislabelled,
    )
    _warn_of_carriers(network, findings)
    _warn_of_angles(list(network.assets(*schema.PASSIVE)), findings)
    for name, table in network.stored.tables.items():
        for column in (*table.static, *table.series):
            is_known = schema.default(name, column) is not None or schema.is_result(column)
            if is_known:
                continue
            attributes = schema.DEFAULTS.get(name, {})
            absent = (
                other for other in attributes if other not in table.static and other not in table.series
            )
            if (
                hint := suggest(column, attributes, 0.9) or suggest(column, absent, 0.8)
            ) or column in table.series:
                findings.notes.append(f"The attribute {quote(column)} of {name} is not used.{hint}")


def _warn_of_carriers(network: Network, findings: Findings) -> None:
    """A carrier needs no row, so a misspelt one escapes its emissions and limits."""
    used = dict.fromkeys(asset.carrier for asset in network.assets(*schema.DISPATCHED, *STORAGE))
    listed = network.items("carriers")
    spellings = {fold(name): name for name in listed}
    unused = [name for name in listed if name not in used]
    for name in [name for name in used if name and name not in listed][:50]:
        alike = [spellings[fold(name)]] if fold(name) in spellings else []
        if hint := suggest(name, alike, 0) or suggest(name, unused, 0.65) or suggest(name, listed, 0.85):
            findings.notes.append(
                f"The carrier {quote(name)} is not in carriers, and has no emissions.{hint}"
            )


def _has_set_point(asset: Asset) -> bool:
    value = asset.value("p_set")
    return not (isinstance(value, float) and math.isnan(value))


def _warn_of_angles(branches: Sequence[Asset], findings: Findings) -> None:
    treated = "skipped, as PyPSA skips it" if findings.options.compat else "honoured, though PyPSA skips it"
    uneven = [
        branch for branch in branches if has_angle(branch) and branch["v_ang_min"] > -branch["v_ang_max"]
    ]
    findings.note(f"A v_ang_min is {treated}", uneven)
    for branch in branches:
        limited = math.isfinite(branch["v_ang_max"]) or math.isfinite(branch["v_ang_min"])
        if limited and not has_angle(branch):
            what = f"{branch} has an angle limit, but its carrier is not AC"
            findings.skipped_by_pypsa(branch.place, what, "Remove the limit")
