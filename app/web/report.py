"""One self-contained, printable page."""

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from app.web.assets import assets
from app.web.modules import joined
from gasgrid.studies.drawing import drawings
from gasgrid.studies.tasks import VERSION, Task


def section(task: Task, result: Mapping[str, Any]) -> dict[str, Any]:
    return {"kind": task.kind, "result": result, "drawing": drawings(task).model_dump()}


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
