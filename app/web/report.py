"""One self-contained, printable page."""

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from app.web.assets import assets
from app.web.modules import joined
from gasgrid.studies.drawing import drawings
from gasgrid.studies.tasks import VERSION, Task


def section(task: Task, result: Mapping[str, Any], inputs: Sequence[Mapping[str, Any]] = ()) -> dict[str, Any]:
    """Each of `inputs` has a `role`, a `name`, and perhaps the time `as_of` of its data."""
    return {"kind": task.kind, "result": result, "drawing": drawings(task).model_dump(), "inputs": list(inputs)}


def file_inputs(task: Task, files: Mapping[str, Sequence[Path | None]]) -> list[dict[str, Any]]:
    """A section's inputs, where they were these files, by role."""
    impact = json.loads(task.one("impact") or "{}")
    times = {"impact": impact.get("data_as_of") or impact.get("issued_at")}
    names = {role: ", ".join(path.name for path in paths if path) for role, paths in files.items()}
    return [{"role": role, "name": name, "as_of": times.get(role)} for role, name in names.items() if name]


def report(sections: Sequence[Mapping[str, Any]]) -> bytes:
    """Only its own script may run, and it may fetch nothing."""
    script = b"\n".join([assets()["plotly.js"], joined("report.js", assets())]).replace(b"</script", rb"<\/script")
    script = script.replace(b"\r\n", b"\n").replace(b"<!--", rb"\x3c!--")
    made = {"sections": sections, "version": VERSION, "made_at": datetime.now(UTC).isoformat()}
    parts = {
        b"@hash@": base64.b64encode(hashlib.sha256(script).digest()),
        b"@style@": assets()["style.css"],
        b"@data@": json.dumps(made, separators=(",", ":")).replace("<", "\\u003c").encode(),
        b"@script@": script,
    }
    rest, page = assets()["report.html"], b""
    for mark, content in parts.items():
        before, _, rest = rest.partition(mark)
        page += before + content
    return page + rest
