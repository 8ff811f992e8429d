"""What a caller may pass for a stored thing, a file or a document, and how each goes over the wire."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, Protocol
from urllib.parse import quote

from pydantic import BaseModel
from pydantic_core import to_json

from gasgrid.client.replies import Impact, SupplyLoss


class HasId(Protocol):
    @property
    def id(self) -> str: ...


Ref = str | HasId
"""A stored thing, a job or a watch: what the service returned for it, or its id."""

Source = str | os.PathLike[str] | tuple[str, bytes]
"""A file or a folder, or a file's name and content."""

Document = Mapping[str, Any] | BaseModel | str | os.PathLike[str] | bytes
"""A document's data, its file, or that file's content."""

MatrixFormat = Literal["csv", "xlsx", "npz"]

_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def id_of(thing: Ref | None) -> str | None:
    if isinstance(thing, Impact | SupplyLoss):
        raise TypeError("A document's own id is not its id in a store. Add it, and pass the item that comes back.")
    return thing if thing is None or isinstance(thing, str) else thing.id


def path_to(collection: str, thing: Ref) -> str:
    return f"{collection}/{quote(id_of(thing) or '', safe='')}"


def ids(**things: Ref | None) -> dict[str, str | None]:
    """`grid=x` becomes `grid_id`. One that is None is left out."""
    return {f"{role}_id": id_of(thing) for role, thing in things.items() if thing is not None}


def uploads(sources: Iterable[Source]) -> list[tuple[str, tuple[str, bytes]]]:
    files = []
    for source in sources:
        if isinstance(source, tuple):
            files.append(source)
        elif (path := Path(source)).is_dir():
            inside = (each for each in sorted(path.iterdir()) if each.is_file())
            files += [(each.name, each.read_bytes()) for each in inside if not each.name.startswith((".", "~$"))]
        else:
            files.append((path.name, path.read_bytes()))
    return [("file", file) for file in files]


def body_of(document: Document) -> tuple[bytes, str]:
    """Its content and media type."""
    if isinstance(document, BaseModel):
        return document.model_dump_json(exclude_unset=True, by_alias=True).encode(), "application/json"
    if isinstance(document, Mapping):
        return to_json(dict(document), fallback=_from_numpy), "application/json"
    content = document if isinstance(document, bytes) else Path(document).read_bytes()
    start = content.removeprefix(b"\xef\xbb\xbf").lstrip()
    for prefix, media_type in ((b"{", "application/json"), (b"eyJ", "application/jose"), (b"PK\x03", _WORKBOOK)):
        if start.startswith(prefix):
            return content, media_type
    return content, "text/csv"


def _from_numpy(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"A {type(value).__name__} cannot be sent as JSON")
    return value.tolist()
