"""Writes the client's types from the specification: `python openapi/client_types.py [FOLDER]`, in `make openapi`."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
REFERENCE = "#/components/schemas/"
HEADER = '"""{}\n\nGenerated from the specification by `make openapi`. Do not edit.\n"""\n\n# ruff: noqa: E501'

# The service checks these. A client that did too would refuse what a later service allows.
LIMITS = {"minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "minLength", "maxLength", "pattern"}
LIMITS |= {"minItems", "maxItems", "minProperties", "maxProperties", "propertyNames", "patternProperties"}
# These, and the ids of stored things, are arguments of the client's methods.
ARGUMENTS = {"overlay", "plan", "study"}
IDEMPOTENCY = {"type": "string", "description": "The same key and request give the same job. Default: a new key"}


def loosened(schema: Any) -> Any:
    """Without limits, titles and examples, and open to further fields."""
    if isinstance(schema, list):
        return [loosened(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    kept = {key: loosened(value) for key, value in schema.items() if key not in {*LIMITS, "title", "examples"}}
    if "properties" in schema:
        kept["properties"] = {name: loosened(value) for name, value in schema["properties"].items()}
        kept.pop("additionalProperties", None)
    return kept


def names_in(part: Any) -> set[str]:
    return set(re.findall(rf'"{REFERENCE}([^"]+)"', json.dumps(part)))


def with_their_parts(chosen: dict[str, Any], schemas: dict[str, Any]) -> dict[str, Any]:
    while missing := names_in(chosen) - chosen.keys():
        chosen = chosen | {name: schemas[name] for name in missing}
    return {name: loosened(chosen[name]) for name in sorted(chosen)}


def replies(operations: list[Any], schemas: dict[str, Any]) -> dict[str, Any]:
    names = names_in([operation["responses"] for operation in operations]) | {"Problem"}
    found = with_their_parts({name: schemas[name] for name in names}, schemas)
    return {name: schema for name, schema in found.items() if not name.startswith("Page_")}


def options(operations: list[Any], schemas: dict[str, Any]) -> dict[str, Any]:
    chosen = {}
    for operation in operations:
        starts_job = "202" in operation["responses"]
        if not starts_job and not operation["operationId"].endswith("_watch"):
            continue
        for name in names_in(operation.get("requestBody")):
            fields = {
                field: schema
                for field, schema in schemas[name]["properties"].items()
                if field not in ARGUMENTS and not field.endswith(("_id", "_ids"))
            }
            fields |= {"idempotency_key": IDEMPOTENCY} if starts_job else {}
            required = [field for field in schemas[name].get("required", ()) if field in fields]
            schema = {"type": "object", "properties": fields, "required": required}
            chosen[f"{name.removesuffix('Request')}Options"] = schema
    return with_their_parts(chosen, schemas)


def write(path: Path, summary: str, schemas: dict[str, Any], *flags: str) -> None:
    spec = {"openapi": "3.1.0", "info": {"title": "", "version": ""}, "paths": {}, "components": {"schemas": schemas}}
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "schemas.json")
        source.write_text(json.dumps(spec))
        command = [sys.executable, "-m", "datamodel_code_generator", "--input", source, "--input-file-type", "openapi"]
        command += ["--target-python-version", "3.11", "--enum-field-as-literal", "all", "--strict-nullable"]
        command += ["--use-field-description", "--use-inline-field-description", "--use-schema-description"]
        command += [
            "--formatters",
            "builtin",
            "--disable-warnings",
            "--custom-file-header",
            HEADER.format(summary),
            *flags,
        ]
        code = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    for step in (["format"], ["check", "--fix-only"], ["format"]):
        ruff = [sys.executable, "-m", "ruff", *step, "--quiet", "--stdin-filename", f"gasgrid/client/{path.name}"]
        code = subprocess.run(ruff, input=code, stdout=subprocess.PIPE, cwd=ROOT, check=True).stdout
    path.write_bytes(code)


def main(folder: Path) -> None:
    spec = json.loads((ROOT / "openapi" / "gasgrid.json").read_text())
    operations = [operation for methods in spec["paths"].values() for operation in methods.values()]
    schemas = spec["components"]["schemas"]
    write(
        folder / "replies.py",
        "What the service answers.",
        replies(operations, schemas),
        *("--output-model-type", "pydantic_v2.BaseModel", "--base-class", "gasgrid.client.reply.Reply"),
        *("--collapse-root-models", "--use-annotated"),
    )
    write(
        folder / "options.py",
        "The options of each study and watch, which the client's methods take as keywords.",
        options(operations, schemas),
        *("--output-model-type", "typing.TypedDict"),
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "gasgrid" / "client")
