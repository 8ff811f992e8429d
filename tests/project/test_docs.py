"""The manual's examples run, and it lists what there is."""

import importlib
import json
import re
import shlex
import shutil

import pytest

from app.runtime.settings import Settings
from tests.support.data import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if any(b.startswith("gasgrid") for b in blocks(p, "sh"))], ids=lambda p: p.stem
)
def test_its_commands_run(page, run, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    day = tmp_path / "profile14.csv"
    day.write_text("\n".join(day.read_text().splitlines()[:3]))
    for line in "".join(blocks(page, "sh")).splitlines():
        assert run(*shlex.split(line)[1:])[0] == (3 if "power cascade" in line else 0), line


def test_its_program_runs_and_it_lists_the_public_names(monkeypatch):
    monkeypatch.chdir(ROOT)
    exec(blocks(page := ROOT / "docs" / "library.md", "python")[0], {})
    listed = dict(re.findall(r"^\| `([a-z.]+)` \| (.*) \|$", page.read_text(), re.MULTILINE))
    assert len(listed) == 4
    for module, names in listed.items():
        assert re.findall(r"\w+", names) == importlib.import_module(module).__all__


def test_it_names_every_setting_and_route():
    operations, api = ((ROOT / "docs" / name).read_text() for name in ("operations.md", "api.md"))
    assert set(re.findall(r"GASGRID_(\w+)", operations)) == {name.upper() for name in Settings.model_fields}
    paths = json.loads((ROOT / "openapi" / "gasgrid.json").read_text())["paths"]
    stems = {re.match(r"/(?:v1/)?((?:gas/|power/)?[^/]+)", path)[1] for path in paths}
    assert {stem for stem in stems if stem not in api} == set()


def test_its_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", page.read_text())]
    assert len(links) > 30
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_source_files_that_it_names_exist():
    pattern = r"`((?:app|gasgrid|gasflow|gasgrid_base|tests)/[\w/.-]+)`"
    named = {path for page in PAGES for path in re.findall(pattern, page.read_text())}
    assert len(named) > 20
    assert {path for path in named if not (ROOT / path).exists()} == set()
