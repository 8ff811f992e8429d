import base64
import json
from datetime import UTC, datetime, timedelta

import jwt
import pytest

from app.runtime.problems import Refused
from app.runtime.settings import Settings
from app.store import Store
from app.watch.publications import receive
from gasgrid.exchange import Impact
from gasgrid.exchange.signing import public_keys, sign, signing_key
from tests.support.data import load


def document(age_hours, **more):
    issued = (datetime.now(UTC) - timedelta(hours=age_hours)).isoformat()
    return json.dumps(load("impact-published.json") | {"issued_at": issued} | more).encode()


@pytest.fixture
def key(tmp_path):
    return signing_key(tmp_path / "key.pem")


@pytest.fixture
def power_side(tmp_path, key):
    settings = Settings(data_dir=tmp_path, trusted_keys=json.dumps(public_keys(key)))
    store = Store(settings.database())

    def offer(body):
        try:
            receive(store, settings, "test", "impact", Impact, body.encode() if isinstance(body, str) else body)
        except Refused as refusal:
            return refusal.code
        return "accepted"

    offer.store = store
    return offer


def test_another_library_verifies_our_signature_and_the_private_key_is_private(key, tmp_path):
    public = jwt.PyJWK(public_keys(key)["keys"][0])
    assert jwt.api_jws.decode(sign(b"payload", key), public.key, ["EdDSA"]) == b"payload"
    assert "d" not in public_keys(key)["keys"][0]
    assert (tmp_path / "key.pem").stat().st_mode & 0o077 == 0


def test_unsigned_altered_foreign_expired_and_postdated_documents_are_refused(power_side, key, tmp_path):
    header, _, signature = sign(document(1), key).split(".")
    other = base64.urlsafe_b64encode(document(1, e0_mw=[0, 0])).decode().rstrip("=")
    offers = {
        "unsigned": [document(1)],
        "bad-signature": [
            f"{header}.{other}.{signature}",
            sign(document(1), signing_key(tmp_path / "stranger.pem")),
            jwt.api_jws.encode(document(1), None, "none"),
            "eyJ.broken",
        ],
        "expired": [sign(document(2, valid_until=(datetime.now(UTC) - timedelta(hours=1)).isoformat()), key)],
        "not-yet-issued": [sign(document(-5), key)],
    }
    assert {code: {power_side(body) for body in bodies} for code, bodies in offers.items()} == {
        code: {code} for code in offers
    }
    assert power_side.store.items.page("impact", 0, 9)[1] == 0


def test_an_older_document_never_replaces_a_newer_even_once_that_is_deleted(power_side, key):
    older, newer = sign(document(2), key), sign(document(1), key)
    assert [power_side(body) for body in (newer, newer, older)] == ["accepted", "replayed", "replayed"]
    power_side.store.items.delete("test", "impact", power_side.store.items.latest("impact", "current")["id"])
    assert [power_side(body) for body in (older, sign(document(0), key))] == ["replayed", "accepted"]
