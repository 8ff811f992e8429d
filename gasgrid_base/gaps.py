"""Gaps, and the one function that gives a verdict.

A gap is anything that could change an answer and was not modelled or not judged. A note is for what cannot.
"""

from collections.abc import Collection, Iterable
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from gasgrid_base.documents import Flag, Record, as_list
from gasgrid_base.faults import printable

Verdict = Literal["secure", "insecure", "unknown"]
Code = Annotated[str, Field(max_length=60, pattern=r"^[A-Za-z0-9_-]+$")]


class Gap(Record):
    code: Code = Field(description="Its kind, by which it can be accepted. Stable")
    element: Annotated[str, Field(max_length=2000)]
    message: Annotated[str, Field(max_length=4000)]
    accepted: Flag = Field(False, description="The user has taken on the assumption, so it does not bar `secure`")


def gap(code: str, element: str, message: str) -> Gap:
    """A gap whose texts may quote a user's file."""
    return Gap(code=code, element=printable(element, 190), message=printable(message, 390))


class Accepting(Record):
    """The option that every study has."""

    accept: Annotated[
        list[Code],
        Field(
            max_length=100, description="The codes of gaps whose assumption you take on. The result still lists them"
        ),
        BeforeValidator(as_list, json_schema_input_type=list[str] | str),
    ] = []


def reviewed(gaps: Iterable[Gap], accept: Collection[str]) -> list[Gap]:
    """Each gap once, the open ones first. Only `accept` can accept one: a file's own say does not count."""
    marked = dict.fromkeys(each.model_copy(update={"accepted": each.code in accept}) for each in gaps)
    return sorted(marked, key=lambda each: each.accepted)


def unaccepted(gaps: Iterable[Gap]) -> list[Gap]:
    return [each for each in gaps if not each.accepted]


class Unpublishable(Exception):
    """The study has gaps that nobody has accepted. A document cannot say so without giving the network away."""

    def __init__(self, gaps: Iterable[Gap]) -> None:
        codes = ", ".join(sorted({each.code for each in gaps}))
        advice = "Mend the input, or run the study again and accept these codes."
        super().__init__(f"The study has gaps that are not accepted: {codes}. {advice}")


def verdict_of(*, violated: bool, complete: bool, gaps: Iterable[Gap]) -> Verdict:
    """`secure` needs every state solved (`complete`), no limit broken, and no gap left open."""
    if violated:
        return "insecure"
    return "secure" if complete and not unaccepted(gaps) else "unknown"


def verdict_of_all(verdicts: Collection[Verdict], gaps: Iterable[Gap] = ()) -> Verdict:
    """The verdict of several studies together, such as the hours of a day."""
    return verdict_of(violated="insecure" in verdicts, complete=set(verdicts) == {"secure"}, gaps=gaps)
