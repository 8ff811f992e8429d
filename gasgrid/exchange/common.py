"""What every exchanged document has: an identity, a period of validity, and matrices with named rows."""

import secrets
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import AfterValidator, AwareDatetime, TypeAdapter, ValidationError

from gasgrid_base.documents import Document, Name, Version, as_name, listed
from gasgrid_base.faults import Fault, refusal
from gasgrid_base.limits import MAX_MATRIX_CELLS
from gasgrid_base.opaque import LETTERS


def _plausible(moment: datetime) -> datetime:
    if not 1970 <= moment.year <= 9000:
        raise ValueError("should lie between the years 1970 and 9000")
    return moment


Moment = Annotated[AwareDatetime, AfterValidator(_plausible)]
_MOMENT: TypeAdapter[datetime] = TypeAdapter(Moment)


class Exchanged(Document):
    format: str
    version: Version = 1
    id: Name
    issued_at: Moment
    valid_from: Moment | None = None
    valid_until: Moment | None = None

    def expired(self, now: datetime | None = None) -> bool:
        return self.valid_until is not None and self.valid_until <= (now or datetime.now(UTC))


def new_identity() -> dict[str, Any]:
    """The id is letters only, so that it cannot happen to hold a numbered element's name."""
    return {"id": "".join(secrets.choice(LETTERS) for _ in range(20)), "issued_at": datetime.now(UTC)}


def period_faults(data: Mapping[str, Any]) -> Iterator[Fault]:
    try:
        start, end = (_MOMENT.validate_python(data.get(field)) for field in ("valid_from", "valid_until"))
    except ValidationError:
        return
    if start >= end:
        yield Fault("document", "valid_from", "is not before valid_until")


def names(data: Mapping[str, Any], field: str) -> list[str]:
    return [name for name in map(as_name, listed(data, field)) if isinstance(name, str)]


def repeated_names(data: Mapping[str, Any], *fields: str) -> Iterator[Fault]:
    for field in fields:
        for name, count in Counter(names(data, field)).items():
            if count > 1:
                yield Fault("document", field, f"duplicate id: {name!r} is listed {count} times")


def matrix_faults(data: Mapping[str, Any], field: str, rows: str) -> Iterator[Fault]:
    """A matrix has one row for each of `rows` and one column for each scenario."""
    if not isinstance(data.get(field), list | tuple):
        return
    labels, width = listed(data, rows), len(listed(data, "scenarios"))
    if len(labels) * width > MAX_MATRIX_CELLS:
        raise refusal("document", field, f"more than the limit of {MAX_MATRIX_CELLS:,} cells")
    if len(data[field]) != len(labels):
        yield Fault("document", field, f"has {len(data[field])} rows for {len(labels)} {rows}")
    for label, row in zip(labels, data[field], strict=False):
        if isinstance(row, list | tuple) and len(row) != width:
            yield Fault(f"{rows[:-1]} {label}", field, f"ragged matrix: {len(row)} values for {width} scenarios")
