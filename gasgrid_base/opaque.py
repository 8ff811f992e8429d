"""Ids that tell nothing."""

import hmac

LETTERS = "bcdfghjkmnpqrtvwxz"


def opaque_id(secret: bytes, name: str) -> str:
    """A keyed hash, in letters only, so that it cannot be mistaken for, or happen to hold, a numbered element."""
    return "".join(LETTERS[byte % len(LETTERS)] for byte in hmac.digest(secret, name.encode(), "sha256")[:14])
