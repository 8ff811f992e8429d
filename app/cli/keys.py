"""`gasgrid keys`. These act on the store that the settings name, whether or not the service is running."""

import getpass
import json
import os
import sys
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli import tables
from app.cli.running import AsJson, write
from gasgrid_base.faults import refusal

if TYPE_CHECKING:
    from app.store import Store

commands = typer.Typer(help="API keys, and the key that signs published documents.", no_args_is_help=True)


class ScopeName(StrEnum):
    read = "read"
    write = "write"
    admin = "admin"
    peer = "peer"


def _store() -> "Store":
    from app.runtime.settings import load_settings
    from app.store import Store

    return Store(load_settings().database())


def _actor() -> str:
    with suppress(KeyError, OSError):
        return f"command line ({getpass.getuser()})"
    return "command line"


@commands.command()
def create(
    name: Annotated[str, typer.Argument(help="Who will hold it.")],
    scope: Annotated[list[ScopeName], typer.Option(help="May be repeated.")],
) -> None:
    """Make an API key and print it. Only its hash is kept."""
    if not name.isprintable() or not 0 < len(name) <= 200:
        raise refusal("key", "name", "must be 1 to 200 printable characters")
    scopes: list[Any] = [each.value for each in scope]
    key, secret = _store().keys.create(_actor(), name, scopes)
    print(f"Key {key['id']}, shown only now:", file=sys.stderr)
    print(secret)


@commands.command("list")
def list_keys(as_json: AsJson = False) -> None:
    """Every API key, without its secret."""
    from app.api.schemas import Key

    keys = [Key(**key).model_dump(mode="json") for key in _store().keys.page(0, 10**6)[0]]
    if as_json:
        print(json.dumps(keys, indent=1))
    else:
        rows = ([key["id"], key["name"], ",".join(key["scopes"]), key["revoked_at"] or "-"] for key in keys)
        tables.table("Keys", ["id", "name", "scopes", "revoked"], rows, left=4)


@commands.command()
def revoke(key_id: Annotated[str, typer.Argument(metavar="ID")]) -> None:
    """Refuse an API key from now on."""
    if not _store().keys.revoke(_actor(), key_id):
        raise refusal("key", "id", "there is no such key; `gasgrid keys list` shows them")


@commands.command()
def signing(rotate: Annotated[bool, typer.Option("--rotate", help="Replace the private key first.")] = False) -> None:
    """Print the public signing key, for the other side's GASGRID_TRUSTED_KEYS."""
    from app.runtime.settings import load_settings
    from gasgrid.exchange.signing import public_keys

    key = load_settings().signer(replace=rotate)
    if rotate:
        _store().audit.record(_actor(), "rotate", f"signing key {key.thumbprint()}")
    print(json.dumps(public_keys(key)))


@commands.command()
def pair(folder: Annotated[Path, typer.Argument(help="Where to write peer.key and trusted-keys.json.")]) -> None:
    """Write what the other utility needs to fetch and trust this side's documents. A key already there is kept."""
    from app.runtime.settings import load_settings
    from gasgrid.exchange.signing import public_keys

    store, path = _store(), folder / "peer.key"
    write(folder / "trusted-keys.json", json.dumps(public_keys(load_settings().signer())).encode())
    if not path.is_file() or store.keys.find(path.read_text().strip()) is None:
        os.umask(0o077)
        write(path, store.keys.create(_actor(), "peer", ["peer"])[1].encode())
