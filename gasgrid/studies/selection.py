"""A part of a large result."""

from collections.abc import Mapping
from typing import Any

_BY_CONTINGENCY = ("contingencies", "events", "cascades")


def _names(name: str, wanted: str) -> bool:
    """`1-2` names `pipe:1-2` too."""
    return wanted in (name, name.partition(":")[2])


def _concerns(row: Mapping[str, Any], element: str) -> bool:
    own = [row.get("id"), row.get("element")]
    struck = [plant for stage in ("pre", "post") for plant in (row.get(stage) or {}).get("lost_share", ())]
    return any(isinstance(name, str) and (_names(name, element) or _names(element, name)) for name in own + struck)


def select(
    result: dict[str, Any], contingency: str | None, element: str | None, offset: int, limit: int | None
) -> dict[str, Any]:
    """Filters and pages each table and matrix. Verdicts, gaps and totals stay those of the whole."""
    totals, end = {}, None if limit is None else offset + limit
    for table, rows in result.items():
        if isinstance(rows, dict) and "values" in rows:
            kept = [k for k, name in enumerate(rows["rows"]) if element is None or _concerns({"id": name}, element)]
            totals[table] = len(kept)
            rows |= {part: [rows[part][k] for k in kept[offset:end]] for part in ("rows", "values")}
        elif table not in ("notes", "gaps") and isinstance(rows, list) and all(isinstance(row, dict) for row in rows):
            if contingency is not None:
                field = "id" if table in _BY_CONTINGENCY else "event"
                rows = [
                    r
                    for r in rows
                    if field not in r or _names(r[field], contingency) or r.get("scenario") == contingency
                ]
            if element is not None:
                rows = [row for row in rows if _concerns(row, element)]
            totals[table], result[table] = len(rows), rows[offset:end]
    return result | {"page": {"offset": offset, "limit": limit, "totals": totals}}
