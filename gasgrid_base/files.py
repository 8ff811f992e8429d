"""Files as people really save them: any common encoding, zipped or not, within the limits."""

import codecs
import io
import json
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from gasgrid_base.faults import InputError, refusal
from gasgrid_base.limits import MAX_FILE_BYTES, MAX_FILES, MAX_NESTING, MAX_SCENARIO_FILES, MAX_UNPACKED_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']((?:iso-8859|windows|cp)-?\d+)", re.IGNORECASE)
_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError, EOFError, OSError, ValueError)


def _too_large(name: str) -> InputError:
    return refusal(name, "size", f"larger than the limit of {MAX_FILE_BYTES // 2**20} MiB for one file")


def _is_scenario(name: str) -> bool:
    return name.lower().endswith(".scn")


def _check_count(name: str, files: int, scenarios: int) -> None:
    if files - scenarios > MAX_FILES:
        raise refusal(name, "size", f"more than the limit of {MAX_FILES} files")
    if scenarios > MAX_SCENARIO_FILES:
        raise refusal(name, "size", f"more than the limit of {MAX_SCENARIO_FILES:,} scenario files")


@dataclass(frozen=True)
class File:
    """A file's name and bytes, from disk, an upload or an archive."""

    name: str
    data: bytes
    folder: str = field(default="", compare=False)  # only to tell apart files of one name

    def __post_init__(self) -> None:
        if len(self.data) > MAX_FILE_BYTES:
            raise _too_large(self.name)

    @classmethod
    def read(cls, path: Path | str) -> "File":
        try:
            with Path(path).open("rb") as stream:
                return cls(Path(path).name, stream.read(MAX_FILE_BYTES + 1), Path(path).parent.name)
        except OSError as error:
            raise refusal(str(path), "", f"cannot be read: {error.strerror}") from None

    @property
    def is_zip(self) -> bool:
        return self.data[:4] in (b"PK\x03\x04", b"PK\x05\x06")

    @property
    def is_json(self) -> bool:
        return not self.is_zip and self.text.lstrip().startswith(("{", "["))

    @property
    def is_workbook(self) -> bool:
        return self.is_zip and "xl/workbook.xml" in self.archive().namelist()

    def archive(self) -> zipfile.ZipFile:
        """The file as a zip. zipfile never reads past a member's declared size, so the declared sizes bound it."""
        try:
            archive = zipfile.ZipFile(io.BytesIO(self.data))
        except ZIP_ERRORS as error:
            raise refusal(self.name, "", f"not a readable zip archive: {error}") from None
        members = archive.infolist()
        _check_count(self.name, len(members), sum(_is_scenario(member.filename) for member in members))
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise refusal(self.name, "size", f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB")
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise refusal(self.name, "", "uses an unusual compression method; zip it with deflate, the default")
        return archive

    @cached_property
    def encoding(self) -> str:
        for mark, encoding in _MARKS:
            if self.data.startswith(mark):
                return encoding
        head = self.data[:64]
        for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
            if len(head) > 3 and zeros.count(0) > 0.7 * len(zeros):
                return encoding
        if declared := _DECLARED.match(self.data[:200]):
            return declared[1].decode()
        try:
            self.data.decode()
        except UnicodeDecodeError:
            return "cp1252"
        return "utf-8"

    @cached_property
    def text(self) -> str:
        try:
            text = self.data.decode(self.encoding)
        except (UnicodeDecodeError, LookupError):
            raise refusal(
                self.name, "encoding", "not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8"
            ) from None
        if "\0" in text:
            raise refusal(self.name, "encoding", "a binary file where text was expected")
        text = unicodedata.normalize("NFC", text)
        return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")

    @property
    def notes(self) -> list[str]:
        """A code page cannot be told from the bytes, so the guess is stated."""
        if self.is_zip or self.encoding != "cp1252":
            return []
        return [f"{self.name} is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8."]

    def json(self) -> Any:
        return parse_json(self.text, self.name)


def parse_json(text: str, name: str) -> Any:
    """Plain data. NaN passes here so that validation can name the field that holds it."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            seen: set[str] = set()
            for key, _ in pairs:
                if key in seen:
                    raise refusal(f"{name} {fields.get('id', '')}".strip(), key, "this field is given twice")
                seen.add(key)
        return fields

    brackets = np.frombuffer(re.sub(r"[^\[\]{}]+", "", _JSON_STRING.sub("", text)).encode(), np.uint8)
    if np.cumsum(np.where(np.isin(brackets, tuple(b"[{")), 1, -1), dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise refusal(name, "nesting", f"nested deeper than the limit of {MAX_NESTING} levels")
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except ValueError as error:
        raise refusal(name, "", f"not valid JSON: {error}") from None


Source = File | Path | str


def gather(sources: Source | Iterable[Source]) -> list[File]:
    """The files given, with folders listed and zip archives unpacked."""
    files: list[File] = []
    scenarios = size = 0
    for file in _unpacked([sources] if isinstance(sources, Source) else sources):
        files.append(file)
        if not file.data:
            raise refusal(file.name, "size", "the file is empty")
        scenarios += _is_scenario(file.name) and not file.is_zip
        _check_count(file.name, len(files), scenarios)
        # A workbook is an archive itself, so it counts at the size that it will have.
        size += sum(member.file_size for member in file.archive().infolist()) if file.is_zip else len(file.data)
        if size > MAX_UNPACKED_BYTES:
            raise refusal(file.name, "size", f"the files together are over the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
    if not files:
        raise refusal("file", "", "no file was given, or the archive is empty")
    return files


def _unpacked(sources: Iterable[Source]) -> Iterator[File]:
    for source in sources:
        if not isinstance(source, File) and Path(source).is_dir():
            yield from _unpacked(p for p in sorted(Path(source).iterdir()) if p.is_file() and not _is_litter(p.name))
            continue
        file = source if isinstance(source, File) else File.read(source)
        if not file.is_zip or file.is_workbook:
            yield file
            continue
        archive = file.archive()
        for member in archive.infolist():
            path = PurePosixPath(member.filename.replace("\\", "/"))
            name = path.name
            if member.is_dir() or _is_litter(name):
                continue
            if member.file_size > MAX_FILE_BYTES:
                raise _too_large(name)
            try:
                with archive.open(member) as stream:
                    data = stream.read(member.file_size)
            except ZIP_ERRORS as error:
                raise refusal(f"{file.name} {name}", "", f"cannot be unpacked: {error}") from None
            yield File(name, data, path.parent.name)


def _is_litter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")
