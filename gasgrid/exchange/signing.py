"""Signatures on exchanged documents: compact JWS with Ed25519."""

import json
import os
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
    try:
        return OKPKey.import_key(path.read_bytes())
    except (OSError, ValueError, TypeError, JoseError) as error:
        raise refusal("settings", "GASGRID_SIGNING_KEY_FILE", f"not a readable Ed25519 key in PEM: {error}") from None


def public_keys(key: OKPKey) -> dict[str, Any]:
    """The JWK set that the other side puts in its trusted keys."""
    return {"keys": [key.as_dict(private=False) | {"kid": key.thumbprint()}]}


def parse_trusted(text: str) -> list[OKPKey]:
    try:
        data = json.loads(text)
        keys = [OKPKey.import_key(each) for each in data.get("keys", [data])]
    except (ValueError, TypeError, AttributeError, KeyError, JoseError) as error:
        raise refusal("settings", "GASGRID_TRUSTED_KEYS", f"not a JWK set of Ed25519 keys: {error}") from None
    if not keys:
        raise refusal("settings", "GASGRID_TRUSTED_KEYS", "holds no key; unset it to accept unsigned documents")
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
        if not trusted or any(jws.validate_compact(token, key, registry=_registry()) for key in trusted):
            return token.payload
    except (JoseError, ValueError, TypeError, KeyError, AssertionError, RecursionError):
        pass
    raise Untrusted("bad-signature", "The document was altered, or no trusted key signed it.")
