"""MAT-files, read into the same tables as a case's text."""

import io
import struct
import zlib

import numpy as np
import scipy

from gasgrid_base.faults import InputError, refusal
from gasgrid_base.files import File
from gasgrid_base.limits import MAX_ELEMENTS, MAX_UNPACKED_BYTES
from gasgrid_base.matlab import Case, Table

_COMPRESSED = 15


def is_mat(file: File) -> bool:
    return file.data.startswith(b"MATLAB ") and file.data[126:128] in (b"IM", b"MI")


def parse_mat(file: File) -> Case:
    if file.data.startswith(b"MATLAB 7.3"):
        raise refusal(file.name, "format", "MAT-files of version 7.3 are not read; save it with -v7")
    try:
        _check_unpacked_size(file)
        found = scipy.io.loadmat(io.BytesIO(file.data), simplify_cells=True)
        entries = next((v for v in found.values() if isinstance(v, dict) and "bus" in v), found)
        if isinstance(entries.get("if"), dict):
            entries |= {f"if.{name}": value for name, value in entries.pop("if").items()}
        case = Case()
        for name, value in entries.items():
            if isinstance(value, int | float):
                case.scalars[name] = float(value)
            elif isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.ndim <= 2 and value.size:
                if len(np.atleast_2d(value)) > MAX_ELEMENTS:
                    raise refusal(file.name, name, f"more than the limit of {MAX_ELEMENTS:,} rows")
                case.tables[name] = Table(np.atleast_2d(value).astype(float).tolist())
            elif not name.startswith("__") and _holds_numbers(value):
                case.tables[name] = Table([[1.0]])  # only so that the audit sees that it is there
        return case
    except InputError:
        raise
    except Exception as error:  # SciPy lets every kind of error through from a damaged file
        raise refusal(file.name, "", f"not a readable MAT-file: {error}") from None


def _holds_numbers(value: object) -> bool:
    """Structures, sparse and complex matrices do; texts and lists of them do not."""
    if isinstance(value, np.ndarray | list):
        return any(map(_holds_numbers, np.asarray(value, object).ravel()[:10]))
    return not isinstance(value, str | bytes)


def _check_unpacked_size(file: File) -> None:
    order, at, room = "<" if file.data[126:128] == b"IM" else ">", 128, MAX_UNPACKED_BYTES
    while at + 8 <= len(file.data):
        kind, size = struct.unpack_from(f"{order}II", file.data, at)
        if kind == _COMPRESSED:
            room -= len(zlib.decompressobj().decompress(file.data[at + 8 : at + 8 + size], room + 1))
        if room < 0:
            raise refusal(file.name, "size", f"unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
        at += 8 + size
