"""`gasgrid keys trust`: changing the file of keys whose documents this side accepts."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.running import write
from gasgrid_base.faults import refusal

Source = Annotated[
    Path | None,
    typer.Argument(metavar="[FILE]", help="What the other side's `gasgrid keys signing` printed; - reads the input."),
]
Removals = Annotated[list[str] | None, typer.Option(metavar="ID", help="Stop trusting this key; may be repeated.")]


def trust(source: Source = None, remove: Removals = None) -> None:
    """Add the other side's public keys to the file in GASGRID_TRUSTED_KEYS, and list them. No restart is needed."""
    from app.runtime.settings import load_settings

    path = load_settings().trust_file()
    if path is None:
        raise refusal("settings", "GASGRID_TRUSTED_KEYS", "must be the path of a file, which need not exist yet")
    held = _entries(path, "settings", "GASGRID_TRUSTED_KEYS") if path.exists() else []
    before = _by_id(held)
    offered = _offered(source) if source else {}
    entries = held + [entry for key_id, entry in offered.items() if key_id not in before]
    for key_id in remove or ():
        if key_id not in _by_id(entries):
            raise refusal("options", "remove", f"{key_id} is not trusted; `gasgrid keys trust` lists those that are")
        entries = [entry for entry in entries if _id_of(entry) != key_id]
    after = _by_id(entries)
    if not after:
        raise refusal("settings", "GASGRID_TRUSTED_KEYS", "would hold no key; add the other side's first")
    if entries != held:
        write(path, json.dumps({"keys": entries}, indent=1).encode() + b"\n")
    for key_id in before | after:
        print(key_id, "removed" if key_id not in after else "trusted" if key_id in before else "added")


def _offered(source: Path) -> dict[str, Any]:
    offered = _by_id(_entries(source, str(source), ""))
    if not offered:
        raise refusal(str(source), "", "holds no key for Ed25519 signatures")
    if any("d" in entry for entry in offered.values()):
        raise refusal(str(source), "", "holds a private key, which its owner must now replace; ask for the public one")
    return offered


def _entries(path: Path, element: str, field: str) -> list[Any]:
    from gasgrid.exchange.signing import key_entries

    try:
        return key_entries(sys.stdin.read() if str(path) == "-" else path.read_text("utf-8-sig"))
    except OSError as error:
        raise refusal(element, field, f"cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise refusal(element, field, f"is not a JWK set: {error}. Nothing was changed") from None


def _id_of(entry: Any) -> str | None:
    from gasgrid.exchange.signing import verifying_key

    key = verifying_key(entry)
    return key.thumbprint() if key else None


def _by_id(entries: list[Any]) -> dict[str, Any]:
    return {key_id: entry for entry in entries if (key_id := _id_of(entry))}
