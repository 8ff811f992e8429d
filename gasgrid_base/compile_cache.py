"""numba's cache on disk, keyed on all the source that a function can call into.

numba itself looks only at the function's own file, so after an upgrade the old physics would go on running. It picks
the folder: NUMBA_CACHE_DIR, else the package's own, else the user's. Its private parts are used only here
and in `compile_once`.
"""

import hashlib
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching
from numba.core.runtime import rtsys

_FROM_IMPORT = re.compile(r"^\s*from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_PLAIN_IMPORT = re.compile(r"^\s*import ([\w.]+)", re.MULTILINE)
_PACKAGES = ("gasflow", "gasgrid", "gasgrid_base")
_ROOT = Path(__file__).parents[1]


def _file_of(module: str) -> Path | None:
    path = _ROOT.joinpath(*module.split("."))
    ours = module.partition(".")[0] in _PACKAGES
    return next((file for file in (path.with_suffix(".py"), path / "__init__.py") if ours and file.is_file()), None)


@cache
def _source(file: Path) -> tuple[bytes, list[Path]]:
    """Its hash, and the files of ours that it imports."""
    text = file.read_text(encoding="utf-8")
    modules = _PLAIN_IMPORT.findall(text)
    for module, names in _FROM_IMPORT.findall(text):
        modules += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    return hashlib.sha256(text.encode()).digest(), [found for module in modules if (found := _file_of(module))]


@cache
def _digest(file: Path) -> str:
    reached, waiting = set(), [file]
    while waiting:
        if (current := waiting.pop()) not in reached:
            reached.add(current)
            waiting += _source(current)[1]
    return hashlib.sha256(b"".join(sorted(_source(each)[0] for each in reached))).hexdigest()[:16]


class _Files(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """The digest is in the files' names, since an older index may not even unpickle."""

    def __init__(self, function: Any) -> None:
        self.digest = _digest(Path(function.__code__.co_filename))
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{self.digest}"


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import its whole compiler, and scipy with it. Machine code needs only the runtime."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        function = self._impl.filename_base.partition("-")[0]
        with suppress(OSError):  # a full disk costs the next run a compile, and no more
            super().save_overload(signature, compiled)
            for file in Path(self.cache_path).glob(f"{function}-*.nb[ic]"):
                if self._impl.digest not in file.name:
                    file.unlink()


def cache_by_source(dispatcher: Any) -> None:
    """Where there is no source to read or no folder to write in, the function is compiled anew in each process."""
    with suppress(OSError, RuntimeError):
        dispatcher._cache = _Cache(dispatcher.py_func)
