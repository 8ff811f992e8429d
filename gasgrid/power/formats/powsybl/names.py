"""What elements are called. A name rests on the equipment alone, so it means the same thing in every snapshot."""

import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

_LONGEST = 150  # characters, which leaves room in an id for a suffix


def choose(candidates: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """For each id, the first of its candidates that no other element could go by; or else the id itself."""
    usable = {identity: [*filter(None, map(_clean, names))] for identity, names in candidates.items()}
    claims = Counter(name for identity, names in usable.items() for name in {*names, identity})
    return {
        identity: next((name for name in names if claims[name] == 1), identity.strip())
        for identity, names in usable.items()
    }


def _clean(name: str) -> str:
    name = unicodedata.normalize("NFC", name.strip())
    return name if name.isprintable() and len(name) <= _LONGEST else ""
