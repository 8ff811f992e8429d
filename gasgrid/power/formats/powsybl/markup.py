"""XML within the limits. The library is given only text that has been parsed here to its end."""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, iterparse

from gasgrid_base.faults import refusal
from gasgrid_base.files import File
from gasgrid_base.limits import MAX_NESTING, MAX_XML_TAGS

_DECLARATION = re.compile(r"\A\s*(?:<\?xml\s[^>]*>)?")


def check_size(files: list[File]) -> None:
    if sum(file.text.count("<") for file in files) > MAX_XML_TAGS:
        raise refusal(files[0].name, "size", f"the files have more than the limit of {MAX_XML_TAGS:,} XML tags")


def plain_xml(file: File) -> str:
    """The text without its declaration, whose encoding no longer holds.

    With no DTD there is no entity, and nothing that a parser would fetch.
    """
    if "<!DOCTYPE" in file.text or "<!ENTITY" in file.text:
        raise refusal(file.name, "entity", "a DTD and XML entities are not allowed")
    return _DECLARATION.sub("", file.text, count=1)


def top_elements(file: File) -> Iterator[Element]:
    """Each child of the root, whole. It is emptied once the next is asked for."""
    depth = 0
    try:
        for event, element in iterparse(io.BytesIO(plain_xml(file).encode()), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise refusal(file.name, "nesting", f"nested deeper than the limit of {MAX_NESTING} levels")
            if event == "end" and depth == 1:
                yield element
                element.clear()
    except (ParseError, ValueError) as error:
        raise refusal(file.name, "", f"not well-formed XML: {error}") from None


def local_name(tag: str) -> str:
    return tag.rpartition("}")[2]
