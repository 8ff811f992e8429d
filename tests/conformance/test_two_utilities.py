"""docs/two-utilities.md, typed into two shells."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.data import ROOT
from tests.support.services import environment, free_port, kill_tree, until

DONE = "this block is done"


@pytest.mark.conformance
@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_the_page_leads_to_the_first_alert(tmp_path):
    page = (ROOT / "docs" / "two-utilities.md").read_text()
    ports = {"8001": str(free_port()), "8002": str(free_port())}
    page = re.sub("|".join(ports), lambda match: ports[match[0]], page)
    blocks = re.findall(r"```bash\n# (gas|power)\n(.*?)```", page, re.DOTALL)
    assert len(blocks) == page.count("```bash")
    activated = environment() | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

    def shown(side):
        return (tmp_path / f"{side}.screen").read_text()

    with ExitStack() as stack:
        shells = {}
        for side in ("gas", "power"):
            screen = stack.enter_context((tmp_path / f"{side}.screen").open("a"))
            streams = {"stdin": subprocess.PIPE, "stdout": screen, "stderr": screen}
            shell = subprocess.Popen(["bash", "-e"], cwd=tmp_path, env=activated, text=True, **streams)
            shells[side] = stack.enter_context(shell)
            stack.callback(kill_tree, shell.pid)
            # A command that fails ends the shell, which must not leave its service behind.
            print("trap 'kill $(jobs -p)' EXIT", file=shell.stdin, flush=True)
        for number, (side, block) in enumerate(blocks):
            shell, mark = shells[side], f"{DONE}: {number}"
            print(f"{block}echo {mark}", file=shell.stdin, flush=True)
            until(lambda: mark in shown(side) or shell.poll() is not None, 600)  # noqa: B023
            assert mark in shown(side), shown(side)

    assert "The gas watch has published" in shown("gas")
    assert "The pairing works." in shown("power")
    assert "warning" not in shown("power")
    assert "The power watch is secure" in shown("power")
    assert re.search(r"^Alert: .*G2", shown("power"), re.MULTILINE), shown("power")
