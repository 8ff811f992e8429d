"""A format's fields as a table that drives its reader: each is modelled, without effect, or a gap.

A field that the table lacks is a gap too, unless it is free text. So nothing in a file can be dropped unseen.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from gasgrid_base.gaps import Gap, gap

UNKNOWN_FIELD = "unknown-field"


@dataclass(frozen=True)
class Modelled:
    """The reader takes it into the model."""


@dataclass(frozen=True)
class NoEffect:
    why: str


@dataclass(frozen=True)
class Unmodelled:
    """A gap, unless the cell is empty or holds one of the `neutral` values."""

    code: str
    message: str
    neutral: tuple[object, ...] = (0,)


Treatment = Modelled | NoEffect | Unmodelled
Fields = Mapping[str, Treatment]

MODELLED = Modelled()


def fields(*groups: tuple[str, Treatment]) -> dict[str, Treatment]:
    """A table, in the order given, from groups of names with spaces between them."""
    return {name: treatment for names, treatment in groups for name in names.split()}


def modelled(table: Fields) -> list[str]:
    return [name for name, treatment in table.items() if treatment == MODELLED]


def is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, float) and cell != cell) or (isinstance(cell, str) and not cell.strip())


def audit(table: Fields, name: str, records: Iterable[tuple[str, Mapping[str, Any]]]) -> Iterator[Gap]:
    """The gaps of the table called `name`. Each record is an element's label and its cells; give those in service."""
    unknown: dict[str, list[Any]] = {}
    for element, record in records:
        for field, cell in record.items():
            treatment = table.get(field)
            if isinstance(treatment, Modelled | NoEffect) or is_empty(cell):
                continue
            if treatment is None:
                unknown.setdefault(field, []).append(cell)
            elif cell not in treatment.neutral:
                yield gap(treatment.code, element, f"{field} is {str(cell)[:60]}: {treatment.message}")
    for field, cells in unknown.items():
        if not is_free_text(field, cells):
            yield gap(UNKNOWN_FIELD, name, f"The field {field!r} is not known, so its values were not used.")


def words(header: object) -> list[str]:
    """A header's words in lower case. Every letter, accent and digit stays, whatever its script."""
    text = unicodedata.normalize("NFKC", str(header)).casefold()
    return "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in text).split()


_REMARKS = frozenset(
    words(
        "remark remarks note notes comment comments description descr memo name label owner operator region county "
        "address source reference bemerkung bemerkungen kommentar notiz beschreibung remarque remarques commentaire "
        "commentaires observaciones comentario comentarios notas observações opmerking opmerkingen uwagi "
        "примечание примечания комментарий 备注 備考 비고"
    )
)
_STATES = frozenset(
    words(
        "status state position service active inactive enabled disabled available unavailable online offline outage "
        "open opened closed shut on off in out yes no y n true false retired abandoned idle planned proposed"
    )
)
_QUANTITY = re.compile(r"[<>~=$€£]?\s*[-+\u2212]?[.,]?\d[\d\s.,']*(?:[eE][-+]?\d+)?\s*\S{0,12}")
_SHORTEST_PROSE = 3  # words


def is_free_text(header: str, cells: Iterable[Any]) -> bool:
    """Whether a column holds remarks, and so no quantity and no state.

    Under a header that does not say so, only prose counts: a word or two may be a status in any language.
    """
    named = words(header)
    if not _STATES.isdisjoint(named):
        return False
    if named and _REMARKS.issuperset(word for word in named if not word.isdigit()) and not named[0].isdigit():
        return True
    return all(isinstance(cell, str) and _is_prose(cell) for cell in cells)


def _is_prose(text: str) -> bool:
    found = words(text)
    stated = len(found) == _SHORTEST_PROSE and not _STATES.isdisjoint(found)
    return len(found) >= _SHORTEST_PROSE and not stated and not _QUANTITY.fullmatch(text.strip())
