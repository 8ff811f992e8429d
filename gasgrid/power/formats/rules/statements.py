"""The words and blocks that PSS/E's contingency, subsystem and monitored element files share."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from gasgrid.power.formats.psse.records import to_number
from gasgrid.power.formats.rules.draft import Draft, check_lines
from gasgrid_base.faults import InputError, refusal
from gasgrid_base.files import File

_QUOTES = "'\""
_TYPESET = str.maketrans("\u2018\u2019\u201c\u201d", "''\"\"")
_COMMENT_LINE = re.compile(r"[/!#]|@!|COM\b", re.IGNORECASE)
_NOT_PLAIN = re.compile("['\"/!%\u2018\u2019\u201c\u201d]")
# A quote closes only before a separator, so that 'O'BRIEN' stays one word. So does A/B, which people use in labels.
_WORD = re.compile(r"""'.{0,200}?'(?=[\s,/]|$)|".{0,200}?"(?=[\s,/]|$)|[/!].*|[-+.\d]+(?=%)|(?:(?!/[/*])[^\s,])+""")
_LONGEST_LINE = 10_000
_LONGEST_NUMBER = 9  # digits
_ADVICE = {
    "INCLUDE": "other files are not opened; give that file beside this one, and remove the line",
    "BUSNAMES": "buses must be given by their numbers",
}


@dataclass(slots=True)
class Statement:
    """One line, and how far it has been read."""

    source: str
    words: list[str]  # with their quotes, so that a quoted word is never a keyword
    at: int = 0

    @property
    def next(self) -> str:
        return self.words[self.at].upper() if self.at < len(self.words) else ""

    @property
    def is_end(self) -> bool:
        return len(self.words) == 1 and self.words[0].upper() == "END"

    @property
    def at_number(self) -> bool:
        return to_number(self.next) is not None

    def take(self, *keywords: str) -> str | None:
        if (word := self.next) not in keywords:
            return None
        self.at += 1
        return word

    def expect(self, *keywords: str) -> str:
        if (word := self.take(*keywords)) is None:
            raise self.lacks(" or ".join(keywords))
        return word

    def text(self, what: str) -> str:
        word = self.words[self.at] if self.next else ""
        if word and word[0] in _QUOTES:
            if len(word) < 2 or word[-1] != word[0]:
                raise self.refusal("a quote is never closed")
            word = word[1:-1].replace(word[0] * 2, word[0]).strip()
        if not word:
            raise self.lacks(what)
        self.at += 1
        return word

    def whole(self, what: str) -> int:
        word = self.next
        if not (word.isascii() and word.isdigit() and len(word) <= _LONGEST_NUMBER):
            raise self.lacks(what)
        self.at += 1
        return int(word)

    def number(self, what: str) -> float:
        if (value := to_number(self.next)) is None:
            raise self.lacks(what)
        self.at += 1
        return value

    def numbers(self) -> list[float]:
        found = []
        while self.at_number:
            found.append(self.number("a number"))
        return found

    def finish(self) -> None:
        if self.next == "DISPATCH":
            raise self.refusal("DISPATCH is not modelled; the units pick up by their participation")
        if self.next:
            raise self.lacks("the end of the line")

    def lacks(self, what: str) -> InputError:
        return self.refusal(f"expected {what}, not {self.words[self.at][:40] if self.next else 'the end of the line'}")

    def unknown(self, known: str) -> InputError:
        return self.refusal(_ADVICE.get(self.next, f"gasgrid does not model this; here it reads {known}"))

    def refusal(self, message: str) -> InputError:
        return refusal(self.source, " ".join(self.words)[:100], message)


def words_of(line: str) -> list[str]:
    """Without any comment."""
    line = line.strip()
    if _COMMENT_LINE.match(line):
        return []
    if not _NOT_PLAIN.search(line):
        return line.replace(",", " ").split()
    words = _WORD.findall(line.translate(_TYPESET))
    return words[:-1] if words and words[-1][0] in "/!" else words


class Script:
    """A file's statements, taken in order."""

    def __init__(self, file: File) -> None:
        check_lines(file)
        self.draft = Draft(file)
        self._statements = self._split(file.text)
        self._last_source = self.draft.name

    def _split(self, text: str) -> Iterator[Statement]:
        for number, line in enumerate(text.split("\n"), 1):
            if len(line) > _LONGEST_LINE:
                raise refusal(self.draft.line(number), "", f"longer than the limit of {_LONGEST_LINE:,} characters")
            words = words_of(line)
            # One chooses what is so already, and the other copies the file to a report.
            if words and words[0].upper() not in ("BUSNUMBERS", "ECHO"):
                self._last_source = self.draft.line(number)
                yield Statement(self._last_source, words)

    def read(self, read_statement: Callable[[Statement], object], *, needs_end: bool = True) -> None:
        """The whole file. PSS/E stops at its END, so a statement beyond that is refused rather than dropped."""
        has_end = self._read_to_end(read_statement)
        if needs_end and not has_end and not self.draft.faults:
            message = "the file has no END of its own, and may be cut short; if it is whole, add a line END"
            self.draft.faults.add(self._last_source, "END", message)
        beyond = next((each for each in self._statements if not each.is_end), None)
        if beyond and not self.draft.faults:
            raise beyond.refusal("stands after the file's END; remove that END, or this")

    def read_block(self, opening: Statement, read_statement: Callable[[Statement], object]) -> None:
        if not self._read_to_end(read_statement):
            self.draft.faults.extend(opening.refusal("has no END; the file may be cut short").faults)

    def pass_block(self, opening: Statement) -> None:
        self.read_block(opening, lambda statement: None)

    def _read_to_end(self, read_statement: Callable[[Statement], object]) -> bool:
        for statement in self._statements:
            if statement.is_end:
                return True
            self.draft.attempt(read_statement, statement)
        return False
