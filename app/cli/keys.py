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
from app.cli.pairing import check
from app.cli.running import AsJson, write
from app.cli.trust import trust
from gasgrid_base.faults import refusal

if TYPE_CHECKING:
    from app.runtime.settings import Settings
    from app.store import Store

_ALL = 10**6
_SAME_SETTINGS = "Run this with the service's own GASGRID_DATA_DIR, and its GASGRID_DATABASE_URL if it has one"

commands = typer.Typer(no_args_is_help=True)
commands.command()(trust)
commands.command()(check)


class ScopeName(StrEnum):
    read = "read"
    write = "write"
    admin = "admin"
    peer = "peer"


def _settings() -> "Settings":
    from app.runtime.settings import load_settings

    return load_settings()


def _store(settings: "Settings") -> "Store":
    from app.store import Store

    return Store(settings.database())


def _has_store(settings: "Settings") -> bool:
    return settings.database_url is not None or settings.sqlite_file().is_file()


def _no_store(settings: "Settings") -> str:
    return f"there is no store at {settings.sqlite_file()}. {_SAME_SETTINGS}"


def _tell(message: str) -> None:
    """Standard output is kept for what a script takes."""
    print(message, file=sys.stderr)


def _warn_if_unused(store: "Store") -> None:
    """A service makes an admin key when it first starts, so a store without one may well be the wrong store."""
    if not any("admin" in key["scopes"] for key in store.keys.page(0, _ALL)[0]):
        _tell(f"No service has used the store {_place_of(store)} yet. If one is running, it will refuse this key.")
        _tell(f"{_SAME_SETTINGS}.")


def _place_of(store: "Store") -> str:
    url = store.database.engine.url
    return f"{url.database} on {url.host}" if url.host else str(url.database)


def _own_keys(settings: "Settings") -> dict[str, Any]:
    from gasgrid.exchange.signing import public_keys

    if not settings.signer_file().exists():
        made = settings.signer().thumbprint()
        _tell(f"Made the signing key {made} in {settings.signer_file().resolve()}. The service must use that file.")
    return public_keys(*settings.own_keys())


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
    store = _store(_settings())
    key, secret = store.keys.create(_actor(), name, scopes)
    _tell(f"Key {key['id']}, shown only now:")
    print(secret)
    _warn_if_unused(store)


@commands.command("list")
def list_keys(as_json: AsJson = False) -> None:
    """Every API key, without its secret."""
    from app.api.schemas import Key

    settings, keys = _settings(), []
    if _has_store(settings):
        keys = [Key(**key).model_dump(mode="json") for key in _store(settings).keys.page(0, _ALL)[0]]
    else:
        _tell(f"No keys: {_no_store(settings)}.")
    if as_json:
        print(json.dumps(keys, indent=1))
    else:
        rows = ([key["id"], key["name"], ",".join(key["scopes"]), key["revoked_at"] or "-"] for key in keys)
        tables.table("Keys", ["id", "name", "scopes", "revoked"], rows, left=4)


@commands.command()
def revoke(key_id: Annotated[str, typer.Argument(metavar="ID")]) -> None:
    """Refuse an API key from now on."""
    settings = _settings()
    if not _has_store(settings):
        raise refusal("settings", "GASGRID_DATA_DIR", _no_store(settings))
    if not _store(settings).keys.revoke(_actor(), key_id):
        raise refusal("key", "id", "there is no such key; `gasgrid keys list` shows them")


@commands.command()
def signing(
    rotate: Annotated[bool, typer.Option("--rotate", help="Sign with the announced key, or else a new one.")] = False,
    announce: Annotated[bool, typer.Option("--announce", help="Make the next key, which does not sign yet.")] = False,
) -> None:
    """Print the public signing key, and any announced one, for the other side's `gasgrid keys trust`."""
    from gasgrid.exchange.signing import signing_key

    settings = _settings()
    if rotate and announce:
        raise refusal("options", "announce", "comes first; rotate once the other side trusts the announced key")
    if announce:
        if not settings.signer_file().exists():
            message = f"there is no signing key at {settings.signer_file().resolve()}. {_SAME_SETTINGS}"
            raise refusal("settings", "GASGRID_DATA_DIR", message)
        announced = signing_key(settings.announced_file()).thumbprint()
        _record(settings, "announce", announced)
        _tell(f"Announced the key {announced}. Once the other side trusts it, run `gasgrid keys signing --rotate`.")
    if rotate:
        was_announced = settings.announced_file().exists()
        signer = settings.signer(replace=True).thumbprint()
        _record(settings, "rotate", signer)
        _tell(f"The key {signer} signs from now on, from {settings.signer_file().resolve()}.")
        if not was_announced:
            _tell("It was not announced, so the other side refuses new documents until it runs `gasgrid keys trust`.")
    print(json.dumps(_own_keys(settings)))


def _record(settings: "Settings", action: str, key_id: str) -> None:
    if _has_store(settings):
        _store(settings).audit.record(_actor(), action, f"signing key {key_id}")
    else:
        _tell(f"Not in the audit log: {_no_store(settings)}.")


@commands.command()
def pair(folder: Annotated[Path, typer.Argument(help="Where to write peer.key and trusted-keys.json.")]) -> None:
    """Write what the other utility needs to fetch and trust this side's documents. A key already there is kept."""
    settings = _settings()
    # A folder that the settings name is meant, even before the service's first start. The default is only a guess.
    if not _has_store(settings) and "data_dir" not in settings.model_fields_set:
        raise refusal("settings", "GASGRID_DATA_DIR", f"is not set, and {_no_store(settings)}")
    store, key_file, trust_file = _store(settings), folder / "peer.key", folder / "trusted-keys.json"
    own = _own_keys(settings)
    write(trust_file, json.dumps(own).encode())
    _tell(f"Wrote {trust_file}, with the public signing key {' and '.join(key['kid'] for key in own['keys'])}.")
    if key_file.is_file() and (kept := store.keys.find(key_file.read_text(errors="replace").strip())):
        _tell(f"Kept {key_file}: it is the key {kept['id']} of the store {_place_of(store)}.")
    else:
        key, secret = store.keys.create(_actor(), "peer", ["peer"])
        usual = os.umask(0o077)
        try:
            write(key_file, secret.encode())
        finally:
            os.umask(usual)
        _tell(f"Wrote {key_file}, with the new peer key {key['id']} of the store {_place_of(store)}.")
    _warn_if_unused(store)
    _tell("The other side sets GASGRID_PEER_KEY_FILE and GASGRID_TRUSTED_KEYS to these, and runs `gasgrid keys check`.")
