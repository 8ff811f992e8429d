"""Versioned JSON documents whose validation reports every fault at once."""

import json
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self, TypeGuard

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)

from gasgrid_base.faults import Fault, Faults, InputError, refusal
from gasgrid_base.limits import MAX_ELEMENTS


def _as_whole(value: Any) -> Any:
    """Some programs write every number with a point."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def as_name(value: Any) -> Any:
    """People write the bus called 7 without quotes as often as with them, and macOS stores accents apart."""
    if isinstance(value := _as_whole(value), int) and not isinstance(value, bool):
        return str(value)
    return unicodedata.normalize("NFC", value.strip()) if isinstance(value, str) else value


def as_list(value: Any) -> Any:
    """A command line gives a list as one text with commas."""
    return [item.strip() for item in value.split(",")] if isinstance(value, str) else value


_VISIBLE = r"^[^\x00-\x1f\x7f]*$"
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=_VISIBLE), BeforeValidator(as_name)]
Title = Annotated[str, Field(max_length=500, pattern=_VISIBLE)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Flag = Annotated[bool, Field(strict=True)]
Share = Annotated[Number, Field(ge=0, le=1)]
WHOLE = BeforeValidator(_as_whole)
Version = Annotated[int, Field(strict=True, ge=1), WHOLE]


class Record(BaseModel):
    """Immutable, and intolerant of unknown fields: a misspelt limit must not pass as an absent one."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Document(Record):
    """Checks between fields run on the raw data, so they report even when some field is itself malformed."""

    NEWEST_VERSION: ClassVar[int] = 1

    @classmethod
    def cross_faults(cls, data: Mapping[str, Any]) -> Iterable[Fault]:
        return ()

    @classmethod
    def parse(cls, data: Any) -> Self:
        return cls.model_validate(data)

    @model_validator(mode="wrap")
    @classmethod
    def _report_every_fault(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(data, cls):
            return data
        expected = cls.model_fields["format"].default
        if not isinstance(data, Mapping):
            raise refusal("document", "", f"must be a JSON object in the format {expected}")
        if data.get("format", expected) != expected:
            raise refusal("document", "format", f"is {data['format']!r}, where {expected!r} is needed")
        for field, value in data.items():
            if isinstance(value, list | tuple) and len(value) > MAX_ELEMENTS:
                raise refusal("document", field, f"more than the limit of {MAX_ELEMENTS:,} elements")
        faults = Faults()
        version = data.get("version")
        if is_number(version) and version > cls.NEWEST_VERSION:
            faults.add("document", "version", f"{version} is newer than this gasgrid reads ({cls.NEWEST_VERSION})")
        try:
            document = validate(data)
        except ValidationError as error:
            raise InputError([*faults, *faults_of(error.errors(), data), *cls.cross_faults(data)]) from None
        faults.extend(cls.cross_faults(data))
        faults.raise_any()
        return document

    def to_data(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)


def is_number(value: Any) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)


def listed(data: Mapping[str, Any], field: str) -> list[Any]:
    value = data.get(field)
    return list(value) if isinstance(value, list | tuple) else []


def name_in(fields: Mapping[str, Any], field: str) -> str | None:
    name = as_name(fields.get(field))
    return name if isinstance(name, str) and name else None


def label(table: str, position: int, row: Any) -> str:
    """'pipe 1-2' for an element with an id, 'pipes[3]' for one without."""
    fields = vars(row) if isinstance(row, BaseModel) else row
    name = name_in(fields, "id") if isinstance(fields, Mapping) else None
    return f"{singular(table)} {name}" if name else f"{table}[{position}]"


def singular(table: str) -> str:
    if table == "series":
        return table
    if table.endswith("ches"):
        return table.removesuffix("es")
    return table[:-3] + "y" if table.endswith("ies") else table.removesuffix("s")


def elements(data: Mapping[str, Any], table: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each element of a table that is well-formed enough to look into, with its label."""
    for position, row in enumerate(listed(data, table)):
        if isinstance(row, Mapping | BaseModel):
            yield label(table, position, row), vars(row) if isinstance(row, BaseModel) else row


def duplicate_ids(data: Mapping[str, Any], tables: Iterable[str]) -> Iterator[Fault]:
    for table in tables:
        seen = set()
        for element, fields in elements(data, table):
            if (name := name_in(fields, "id")) and name in seen:
                yield Fault(element, "id", f"duplicate id: {table} holds {name!r} more than once")
            seen.add(name)


_MESSAGES = {
    "extra_forbidden": "unknown field",
    "missing": "is required",
    "string_pattern_mismatch": "holds a character that is not allowed",
}


def faults_of(errors: Iterable[Mapping[str, Any]], data: Any, whole: str = "document") -> Iterator[Fault]:
    """pydantic's errors, with positions in a table replaced by the ids that people know."""
    for error in errors:
        path, element = list(error["loc"]), whole
        if len(path) > 1 and isinstance(path[1], int) and isinstance(data, Mapping):
            rows = data.get(path[0])
            if isinstance(rows, list | tuple) and isinstance(rows[path[1]], Mapping):
                element, path = label(path[0], path[1], rows[path[1]]), path[2:]
        field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
        message = _MESSAGES.get(error["type"]) or error["msg"].removeprefix("Input ").removeprefix("Value error, ")
        if error["type"] not in _MESSAGES and isinstance(error.get("input"), str | float | int):
            message += f" (found {error['input']!r})"
        yield Fault(element, field, message)


def pretty(data: Any) -> bytes:
    """JSON for a file that people may open."""
    return (json.dumps(data, indent=1, ensure_ascii=False) + "\n").encode()
