"""A starter problem: wind and gas for a town, under uncertain demand and weather."""

from pathlib import Path

_CORE = """\
* Capacities and mean outputs in MW, and costs in thousands a year.
NAME          town
ROWS
 N  COST
 L  SITES
 E  DEMAND
 L  WINDMAX
 L  GASMAX
COLUMNS
    WIND      COST      110            SITES     1
    WIND      WINDMAX   -0.35
    GAS       COST      60             SITES     1
    GAS       GASMAX    -1
    WINDOUT   DEMAND    1              WINDMAX   1
    GASOUT    COST      500            DEMAND    1
    GASOUT    GASMAX    1
    UNSERVED  COST      4000           DEMAND    1
RHS
    RHS       SITES     300            DEMAND    100
ENDATA
"""

_TIME = """\
TIME          town
PERIODS
    WIND      SITES                    BUILD
    WINDOUT   DEMAND                   OPERATE
ENDATA
"""

_STOCH = """\
* Three demands and two kinds of weather make six scenarios. Gas is dear in a calm year.
STOCH         town
INDEP         DISCRETE
    RHS       DEMAND    80             OPERATE   0.3
    RHS       DEMAND    100            OPERATE   0.5
    RHS       DEMAND    130            OPERATE   0.2
BLOCKS        DISCRETE
 BL WEATHER   OPERATE   0.4
    WIND      WINDMAX   -0.2
    GASOUT    COST      650
 BL WEATHER   OPERATE   0.6
    WIND      WINDMAX   -0.45
    GASOUT    COST      400
ENDATA
"""


def write_example(folder: Path) -> None:
    for suffix, text in (("cor", _CORE), ("tim", _TIME), ("sto", _STOCH)):
        (folder / f"town.{suffix}").write_text(text, "utf-8")
