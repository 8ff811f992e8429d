"""Signatures on exchanged documents: compact JWS with Ed25519."""

import json
import os
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

from joserfc import jws
from joserfc.errors import JoseError
from joserfc.jwk import OKPKey

from gasgrid_base.faults import refusal
from gasgrid_base.limits import MAX_FILE_BYTES

MEDIA_TYPE = "application/jose"

_CURVES = ("Ed25519", "Ed448")
_NOT_SPACE = re.compile(r"\S")
_THUMBPRINT = re.compile(r"[A-Za-z0-9_-]{43}")
_MALFORMED = (JoseError, ValueError, TypeError, KeyError, AttributeError, AssertionError, RecursionError)


class Untrusted(Exception):
    """A document that must not be acted on. `code` is stable."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def _registry() -> jws.JWSRegistry:
    # RFC 9864 renames EdDSA to Ed25519. Most libraries know only the old name, so we sign with that and accept both.
    registry = jws.JWSRegistry(algorithms=["EdDSA", "Ed25519"])
    registry.max_payload_length = 2 * MAX_FILE_BYTES
    return registry


warnings.filterwarnings("ignore", "EdDSA is deprecated")


def signing_key(path: Path, *, replace: bool = False) -> OKPKey:
    """The private key in this file, which is made, readable by its owner alone, if it is missing."""
    if replace or not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("wb", dir=path.parent, delete=False) as fresh:
            fresh.write(OKPKey.generate_key("Ed25519").as_pem(private=True))
        try:
            (os.replace if replace else os.link)(fresh.name, path)
        except FileExistsError:  # another process made it first, and we both use that one
            pass
        finally:
            Path(fresh.name).unlink(missing_ok=True)
    if (key := existing_key(path)) is None:
        raise refusal("settings", "GASGRID_SIGNING_KEY_FILE", f"there is no file {path}")
    return key


def existing_key(path: Path) -> OKPKey | None:
    try:
        return OKPKey.import_key(path.read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValueError, TypeError, JoseError) as error:
        raise refusal("settings", "GASGRID_SIGNING_KEY_FILE", f"not a readable Ed25519 key in PEM: {error}") from None


def public_keys(*keys: OKPKey) -> dict[str, Any]:
    """The JWK set that the other side puts in its trusted keys."""
    return {"keys": [key.as_dict(private=False) | {"kid": key.thumbprint()} for key in keys]}


def key_entries(text: str) -> list[Any]:
    """Every entry of a JWK set, or of several sets or keys one after another, as appending to a file leaves them.

    Raises ValueError if it is anything else.
    """
    entries: list[Any] = []
    end = 0
    while start := _NOT_SPACE.search(text, end):
        try:
            data, end = json.JSONDecoder().raw_decode(text, start.start())
        except RecursionError:
            raise ValueError("it is nested too deeply") from None
        if not isinstance(data, dict) or not isinstance(found := data.get("keys", [data]), list):
            raise ValueError('it should be {"keys": [...]}')
        entries += found
    return entries


def verifying_key(entry: Any) -> OKPKey | None:
    """None for an entry that cannot check our signatures, which RFC 7517, section 5, has a reader pass over."""
    try:
        for_signatures = entry.get("use", "sig") == "sig" and "verify" in entry.get("key_ops", ["verify"])
        if (
            not for_signatures
            or entry["crv"] not in _CURVES
            or entry.get("alg", "EdDSA") not in ("EdDSA", entry["crv"])
        ):
            return None
        # Without its `alg`, the key serves under both names of the one algorithm.
        return OKPKey.import_key({member: entry[member] for member in ("kty", "crv", "x")})
    except (ValueError, TypeError, AttributeError, KeyError, JoseError):
        return None


def parse_trusted(text: str) -> list[OKPKey]:
    try:
        keys = [key for key in map(verifying_key, key_entries(text)) if key is not None]
    except ValueError as error:
        message = f"is not a JWK set: {error}. Mend or delete the file; `gasgrid keys trust` adds a key to it"
        raise refusal("settings", "GASGRID_TRUSTED_KEYS", message) from None
    if not keys:
        message = "holds no key for Ed25519 signatures; add one with `gasgrid keys trust`, or unset it"
        raise refusal("settings", "GASGRID_TRUSTED_KEYS", f"{message} to accept unsigned documents")
    return keys


def sign(payload: bytes, key: OKPKey) -> str:
    return jws.serialize_compact({"alg": "EdDSA", "kid": key.thumbprint()}, payload, key, registry=_registry())


def is_signed(body: bytes) -> bool:
    return body.lstrip().startswith(b"eyJ")


def open_document(body: bytes, trusted: list[OKPKey] | None) -> bytes:
    """The document's JSON. With trusted keys, only if one of them signed it."""
    if not is_signed(body):
        if trusted:
            raise Untrusted("unsigned", f"Only signed documents are accepted here: send the {MEDIA_TYPE} form.")
        return body
    try:
        token = jws.extract_compact(body.strip(), registry=_registry())
        signer = str(token.headers().get("kid"))
    except _MALFORMED:
        raise Untrusted("bad-signature", "The document's signature is malformed.") from None
    if not trusted or any(_verifies(token, key) for key in trusted):
        return token.payload
    if signer in [key.thumbprint() for key in trusted]:
        raise Untrusted("bad-signature", "The document was altered after it was signed.")
    if not _THUMBPRINT.fullmatch(signer):  # anyone may have written it, so it is quoted only if it is a key's id
        raise Untrusted("bad-signature", "The document was altered, or no key in GASGRID_TRUSTED_KEYS signed it.")
    raise Untrusted(
        "bad-signature",
        f"The document names the key {signer}, which is not in GASGRID_TRUSTED_KEYS. "
        "If the other side confirms that it is theirs, add it with `gasgrid keys trust`.",
    )


def _verifies(token: jws.CompactSignature, key: OKPKey) -> bool:
    try:
        return jws.validate_compact(token, key, registry=_registry())
    except _MALFORMED:
        return False
