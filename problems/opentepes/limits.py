"""The yearly limits of an area: adequacy margins, emission cap and renewable floor."""

from collections.abc import Collection
from math import inf

import pandas as pd

from problems.opentepes import schema
from problems.opentepes.geography import Geography
from problems.opentepes.source import CaseTables, check_known


def read_limits(source: CaseTables, geography: Geography, periods: Collection[int]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([list(periods), geography.areas], names=["Period", "Area"])
    columns = {}
    for name, column in schema.LIMIT_COLUMNS.items():
        blank = inf if name == "Emission" else 0.0
        given = {}
        if (table := source.tables.get(name)) is not None:
            table.allow_only(schema.TABLES[name])
            areas = table.text("Area", required=True)
            keys = list(zip(table.whole_numbers("Period", blank=None), areas, strict=True))
            table.unique(keys, "Area")
            values = table.numbers(column, blank=blank, low=0)
            limited = [(row, area) for row, area in enumerate(areas) if values[row] != blank]
            check_known(table, "Area", limited, geography.areas, geography.area_home)
            others = (keys[row][0] for row, _ in limited if keys[row][0] not in periods)
            source.note(f"{table.name} has limits for periods that are not solved", others)
            given = dict(zip(keys, values, strict=True))
        columns[name if name == "ReserveMarginHeat" else column] = [given.get(key, blank) for key in index]
    return pd.DataFrame(columns, index=index, dtype=float)
