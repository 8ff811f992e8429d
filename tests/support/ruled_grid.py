"""The IEEE 14-bus case with an operator's files beside it.

Its published power flow has 156.88 MW on line 1-2, which is rated 130, and 75.51 MW on line 1-5. Buses 6, 7 and 8 stand
above their band.
"""

from datetime import UTC, datetime

from tests.support.data import EXAMPLES, load

GRID = ("grid14.m", (EXAMPLES / "grid14.m").read_bytes())
CON = (
    "list.con",
    b"""CONTINGENCY 'EAST'
 OPEN BRANCH FROM BUS 9 TO BUS 14
 OPEN BRANCH FROM BUS 12 TO BUS 13
END
CONTINGENCY 'SOUTH'
 OPEN BRANCH FROM BUS 10 TO BUS 11
END
END
""",
)
MON = (
    "export.mon",
    b"""MONITOR ALL BRANCHES
MONITOR INTERFACE 'EXPORT' RATING 240 MW
 1 2
 1 5
END
END
""",
)
COSTS = ("costs.csv", b"unit,cost_per_mwh\n" + b"".join(b"%d,10\n" % unit for unit in range(1, 6)))
EXPORT_MW = 156.88 + 75.51

# It may take 0 to 60 MW from bus 1 to bus 3, with no loss.
_DC_LINE = b"\nmpc.dcline = [\n1 3 1 10 10 0 0 1.06 1.01 0 60 -10 10 -10 10 0 0;\n];\n"
GRID_WITH_DC_LINK = ("linked.m", GRID[1] + _DC_LINE)


def parts(*files):
    return [("file", file) for file in files]


def harmless_impact():
    """A current document in which no plant loses any fuel."""
    nothing = {"scenarios": ["calm"], "d_post": [[0], [0]], "e_post_mw": [[0], [0]]}
    return load("impact-published.json") | nothing | {"issued_at": datetime.now(UTC).isoformat()}
