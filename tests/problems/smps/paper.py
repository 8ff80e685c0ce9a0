"""A problem small enough to solve on paper.

Buy X <= 2 at 1, then cover the rest of a demand of 4 with Y at 3, and sell Z <= 3 at 1: 2 + 6 - 3 = 5.
"""

from tests.problems.mps.mangling import write

CORE = """\
NAME paper
ROWS
 N COST
 L CAP
 G D
 L R
COLUMNS
    X COST 1 CAP 1
    X D 1
    Y COST 3 D 1
    Z COST -1 R 1
RHS
    B CAP 2 D 4
    B R 3
BOUNDS
 UP BND Z 5
ENDATA
"""

TIME = "TIME paper\nPERIODS\n X CAP T1\n Y D T2\nENDATA\n"

EXPLICIT = """\
TIME paper
PERIODS EXPLICIT
 T1
 T2
ROWS
 COST T1
 CAP T1
 D T2
 R T2
COLUMNS
 X T1
 Y T2
 Z T2
ENDATA
"""


def either(entry, first, second, mode=""):
    """An INDEP section with two equally likely values."""
    return f"INDEP DISCRETE {mode}\n {entry} {first} T2 0.5\n {entry} {second} T2 0.5\n"


DEMAND = either("RHS D", 3, 7)


def files(stoch=DEMAND, core=CORE, time=TIME):
    return {"p.cor": core, "p.tim": time, "p.sto": f"STOCH paper\n{stoch}\nENDATA\n"}


def case(folder, *args, **kwargs):
    return write(folder, files(*args, **kwargs))
