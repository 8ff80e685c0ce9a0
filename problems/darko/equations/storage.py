"""Storage, with a target for the end of the window that it pays to miss."""

from problems.darko.equations.hour import Hour

SHORTFALL_COST = 1000.0


def add(hour: Hour) -> None:
    stores = hour.market.orders("Storage")
    names, built = [store.name for store in stores], {store.name: hour.built(store) for store in stores}
    inflow, outflow, profile, initial = (
        hour.series(name, names) for name in ("inflow_share", "outflow_share", "profile", "level_before")
    )
    charge = hour.limited("charge", {s.name: s.charging * built[s.name] for s in stores})
    discharge = hour.limited("discharge", {s.name: s.capacity * built[s.name] for s in stores})
    level = hour.limited("level", {s.name: s.energy * built[s.name] for s in stores})
    spillage = hour.variable("spillage", names, 0, None)
    shortfall = hour.variable("shortfall", names, 0, {s.name: s.energy * hour.last for s in stores})
    for store in stores:
        s, size = store.name, built[store.name]
        before = (1 - store.self_discharge / 24) * (hour.shifted(level[s], -1) + initial[s] * size)
        gained, spent = store.efficiencies[0] * charge[s], discharge[s] / store.efficiencies[1]
        arriving, leaving = (store.capacity * share[s] * size for share in (inflow, outflow))
        hour.require(
            "storage_balance", s, (level[s] + leaving + spillage[s] + spent - before - arriving - gained, 0.0)
        )
        if store.energy > store.capacity:
            hour.require("storage_max_discharge", s, (None, spent - before - arriving, 0.0))
            hour.require(
                "storage_max_charge", s, (None, gained + before - store.energy * size - leaving, 0.0)
            )
        if store.least_energy:
            hour.require("storage_minimum", s, level[s] >= store.least_energy * size)
        target = store.energy * profile[s] * size
        hour.require("storage_target", s, level[s] + shortfall[s] >= target, when=hour.last)
        hour.supply[store.zone].append(discharge[s] - charge[s])
        hour.costs["storage_shortfall"].append(SHORTFALL_COST * shortfall[s])
