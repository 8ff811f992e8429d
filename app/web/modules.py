"""ES modules joined into one script, because a page opened from a file may not import any.

Only the forms that the console uses are understood: `import { a, b } from "./file.js"`, and `export` before a
declaration. Any other is refused, so that it fails in the tests and not in a reader's browser.
"""

import posixpath
import re
from collections.abc import Mapping

_IMPORT = re.compile(r'^import (\{[\w\s,]*\}) from "(\.[^"]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:const|class|(?:async )?function\*?) (\w+))", re.MULTILINE)
_OTHER_FORM = re.compile(r"^(?:import|export)\b.*", re.MULTILINE)


def joined(entry: str, sources: Mapping[str, bytes]) -> bytes:
    """`entry` after all that it imports, each in a scope of its own."""
    scopes: dict[str, str] = {}

    def add(name: str) -> None:
        def bind(found: re.Match[str]) -> str:
            imported = posixpath.normpath(posixpath.join(posixpath.dirname(name), found[2]))
            if imported not in scopes:
                add(imported)
            return f'const {found[1]} = modules["{imported}"];'

        source = sources[name].decode().replace("\r\n", "\n")
        exported = ", ".join(_EXPORT.findall(source))
        body = _EXPORT.sub("", _IMPORT.sub(bind, source))
        if other := _OTHER_FORM.search(body):
            raise ValueError(f"{name}: the report cannot hold this form: {other[0]}")
        scopes[name] = f'modules["{name}"] = (() => {{\n"use strict";\n{body}\nreturn {{ {exported} }};\n}})();'

    add(entry)
    return "\n".join(["{", "const modules = {};", *scopes.values(), "}"]).encode()
