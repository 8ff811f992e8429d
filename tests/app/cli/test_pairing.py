"""Pairing, checking a pairing, and rotating its keys."""

import json
import os
import time
from email.utils import formatdate

import pytest
import yaml
from joserfc.jwk import OKPKey

from gasgrid.exchange import Impact
from gasgrid.exchange.signing import public_keys, sign
from tests.support.data import EXAMPLES, ROOT, load
from tests.support.services import ADMIN, certificate_authority, environment, free_port, gasgrid, stand_in, until


@pytest.fixture
def keys(run, monkeypatch):
    """`gasgrid keys` in this process, with just these settings."""

    def command(*arguments, **settings):
        with monkeypatch.context() as patch:
            patch.setattr(os, "environ", environment(**settings))
            return run("keys", *arguments)

    return command


@pytest.fixture
def check(keys):
    """What is not right, as {check: (status, message)}."""

    def troubles(**settings):
        status, result, _ = keys("check", "--json", **settings)
        found = {c["check"]: (c["status"], c["message"]) for c in result["checks"] if c["status"] != "ok"}
        assert status == (3 if any(each[0] == "failed" for each in found.values()) else 0)
        return found

    return troubles


def only(troubles, name, status, words):
    assert list(troubles) == [name]
    assert (troubles[name][0], words in troubles[name][1]) == (status, True), troubles


def test_without_a_store_pair_objects_and_nothing_makes_one_silently(keys, tmp_path):
    refused = gasgrid("keys", "pair", tmp_path / "out")
    assert (refused.returncode, "GASGRID_DATA_DIR: is not set, and there is no store" in refused.stderr) == (2, True)
    assert "there is no store" in keys("list")[2]
    assert [keys("revoke", "x")[0], keys("signing", "--announce")[0]] == [2, 2]
    assert list(tmp_path.iterdir()) == []

    status, _, said = keys("pair", "out", data_dir="new")
    assert status == 0
    for words in ("Made the signing key", "Wrote out/peer.key", f"No service has used the store {tmp_path}/new"):
        assert words in said
    assert (tmp_path / "out" / "peer.key").stat().st_mode & 0o077 == 0
    assert "Kept out/peer.key" in keys("pair", "out", data_dir="new")[2]


def test_a_pairing_is_checked_and_its_signing_key_rotated_without_a_refusal(start, keys, check, tmp_path):
    gas = start("gas", role="gas", job_slots=1)
    assert "No service has used" not in keys("pair", "from-gas", data_dir=gas.folder)[2]
    trust_file = tmp_path / "from-gas" / "trusted-keys.json"
    pairing = {"role": "power", "peer_url": gas.url, "peer_key_file": tmp_path / "from-gas" / "peer.key"}
    pairing |= {"trusted_keys": trust_file}
    network = gas.upload("gas/networks", EXAMPLES / "gas14.json")
    job = gas.add("gas/what-ifs", {"network_id": network, "stage": "pre", "minutes_to_trip": False})
    stranger = json.dumps(public_keys(OKPKey.generate_key("Ed25519")))
    only(check(**pairing), "document", "failed", "Nothing has been published")
    assert check(**pairing | {"trusted_keys": stranger})["signature"][0] == "failed"
    power = start("power", job_slots=0, peer_poll_seconds=0.01, **pairing)
    gas.result(job)

    def crosses():
        held = power.get("power/impacts")["total"]
        gas.add("gas/impacts", {"job_id": job})
        return until(lambda: power.get("power/impacts")["total"] > held)

    assert crosses()
    assert check(**pairing) == {}
    assert keys("check", **pairing)[1].endswith("The pairing works.\n")
    only(check(**pairing | {"role": "gas"}), "role", "failed", "Both sides have the role gas")
    only(check(**pairing | {"peer_url": f"{gas.url}/v1"}), "connection", "failed", "without /v1")
    only(check(**pairing | {"peer_key_file": None, "peer_key": "old"}), "key", "failed", "gasgrid keys pair")
    only(check(**pairing | {"peer_key_file": None, "peer_key": ADMIN}), "key", "warning", "own data")
    only(check(**pairing | {"trusted_keys": None}), "signature", "warning", "forged")
    only(check(**pairing | {"trusted_keys": stranger}), "signature", "failed", "gasgrid keys trust")

    (tmp_path / "next.json").write_text(keys("signing", "--announce", data_dir=gas.folder)[1])
    old, new = (key["kid"] for key in gas.get("signing-keys")["keys"])
    only(check(**pairing), "next key", "warning", new)
    assert crosses()
    assert keys("trust", "next.json", **pairing)[1] == f"{old} trusted\n{new} added\n"
    assert check(**pairing) == {}
    keys("signing", "--rotate", data_dir=gas.folder)
    assert keys("trust", f"--remove={old}", **pairing)[1] == f"{old} removed\n{new} trusted\n"
    assert crosses()
    assert power.get("alerts")["items"] == []

    # A key appended as it was printed, in a set that another tool has written.
    printed = json.loads(keys("signing", "--rotate", data_dir=gas.folder)[1])["keys"][0]
    other = OKPKey.generate_key("X25519").as_dict(private=False)
    with trust_file.open("a") as file:
        print(json.dumps({"keys": [other, printed | {"alg": "Ed25519"}]}), file=file)
    assert crosses()

    trust_file.write_text(trust_file.read_text()[:-9])
    gas.add("gas/impacts", {"job_id": job})
    alert = until(lambda: next((a for a in power.get("alerts")["items"] if a["code"] != "bad-signature"), None))
    assert ("GASGRID_TRUSTED_KEYS" in alert["message"], "document" in alert["message"]) == (True, False)
    only(check(**pairing), "settings", "failed", "GASGRID_TRUSTED_KEYS: is not a JWK set")


def test_trust_changes_nothing_when_it_refuses(keys, tmp_path):
    key, file = OKPKey.generate_key("Ed25519"), tmp_path / "trusted.json"
    (tmp_path / "public.json").write_text(json.dumps(public_keys(key)))
    (tmp_path / "private.json").write_text(json.dumps(OKPKey.generate_key("Ed25519").as_dict(private=True)))
    (tmp_path / "words.json").write_text("my key")
    assert keys("trust", "public.json")[0] == 2
    assert keys("trust", "public.json", trusted_keys=file)[0] == 0
    before = file.read_text()
    for argument in ("private.json", "words.json", "missing.json", "--remove=other", f"--remove={key.thumbprint()}"):
        assert keys("trust", argument, trusted_keys=file)[0] == 2
    assert file.read_text() == before


def test_check_finds_what_a_sound_peer_cannot_show(check, tmp_path):
    key, (authority, issue) = OKPKey.generate_key("Ed25519"), certificate_authority(tmp_path)
    sound = {"ahead": 0, "about": {"role": "gas", "exchange_version": "2"}, "document": load("impact-published.json")}

    def against(trusted=authority, **changes):
        peer = sound | changes

        def answer(path, _):
            bodies = {
                "/healthz": json.dumps(peer["about"]),
                "/v1/gas/impacts/latest?version=2": sign(json.dumps(peer["document"]).encode(), key),
            }
            date = {"Date": formatdate(time.time() + peer["ahead"], usegmt=True)}
            return 200 if path in bodies else 403, date, bodies.get(path, "").encode()

        with stand_in(answer, issue()) as url:
            return check(peer_url=url, peer_key="k", peer_ca_file=trusted, trusted_keys=json.dumps(public_keys(key)))

    assert against() == {}
    only(against(trusted=None), "connection", "failed", "GASGRID_PEER_CA_FILE")
    only(against(ahead=7200), "clocks", "failed", "ahead of")
    only(against(ahead=-150), "clocks", "warning", "behind")
    only(against(about={"role": "gas"}), "version", "warning", "version 1")
    only(against(about=[]), "connection", "failed", "is not gasgrid")
    documents = {
        "withdrawn": Impact.withdrawal().to_data(),
        "expired": sound["document"] | {"valid_until": "2020-01-01T00:00:00Z"},
        "in the future": sound["document"] | {"issued_at": "2999-01-01T00:00:00Z"},
        "not valid": sound["document"] | {"plants": 7},
    }
    for words, document in documents.items():
        only(against(document=document), "document", "failed", words)
    only(check(peer_key="k"), "settings", "failed", "GASGRID_PEER_URL: is not set")
    only(check(peer_key="k", peer_url=f"http://127.0.0.1:{free_port()}"), "connection", "failed", "nothing listens")


def test_check_follows_no_redirection(check):
    asked = []
    with (
        stand_in(lambda path, _: (asked.append(path) or 200, {}, b"")) as elsewhere,
        stand_in(lambda *_: (302, {"Location": elsewhere}, b"")) as url,
    ):
        only(check(peer_url=url, peer_key="k"), "connection", "failed", "status 302")
    assert asked == []


def test_the_compose_file_builds_once_and_asks_postgresql_over_tcp():
    services = yaml.safe_load((ROOT / "docker" / "compose.yaml").read_text())["services"]
    ours = [service for service in services.values() if service["image"] == "gasgrid"]
    assert [service.get("profiles") for service in ours if "build" in service] == [None]
    assert {service["pull_policy"] for service in ours} == {"never"}
    for side in ("gas", "power"):
        assert "pg_isready -h 127.0.0.1" in " ".join(services[f"{side}-postgres"]["healthcheck"]["test"])
