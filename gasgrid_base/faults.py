"""The one way in which bad input is reported."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")


def printable(text: object, longest: int = 400) -> str:
    """Users' text, safe to put in a message: bounded, with control characters escaped."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text)[: longest + 1])
    return shown if len(shown) <= longest else shown[:longest] + "..."


def few(names: Sequence[str], most: int = 6) -> str:
    shown = ", ".join(name[:60] for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input: which element, which of its fields, and why."""

    element: str
    field: str
    message: str

    def __post_init__(self) -> None:
        for name in ("element", "field", "message"):
            object.__setattr__(self, name, printable(getattr(self, name)))

    def __str__(self) -> str:
        return ": ".join(part for part in (self.element, self.field, self.message) if part)


class InputError(Exception):
    """Input that cannot be used, with every fault that was found in it."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def refusal(element: str, field: str, message: str) -> InputError:
    return InputError([Fault(element, field, message)])


class Faults(list[Fault]):
    """Gathers faults from several steps, so that one answer lists them all."""

    def add(self, element: str, field: str, message: str) -> None:
        self.append(Fault(element, field, message))

    def attempt(self, step: Callable[..., T], *arguments: Any) -> T | None:
        try:
            return step(*arguments)
        except InputError as error:
            self.extend(error.faults)
            return None

    def raise_any(self) -> None:
        if self:
            raise InputError(self)
