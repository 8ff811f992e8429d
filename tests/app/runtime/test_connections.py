"""TLS towards the webhook and the peer, and what the log says when a connection fails."""

import json
import socket

import httpx
import pytest

from app.runtime.connections import peer_tls, why_unreachable
from app.runtime.settings import Settings
from app.store import Store
from tests.support.services import certificate_authority, free_port, gasgrid, stand_in, until


def test_a_webhook_with_a_private_ca_is_reached_once_the_setting_that_the_log_names_is_right(start, tmp_path):
    (ours, issue), received = certificate_authority(tmp_path), []
    trusted, _ = certificate_authority(tmp_path, "another")

    def receive(path, body):
        received.append(json.loads(body)["message"])
        return 204, {}, b""

    with stand_in(receive, issue()) as url:
        hook = {"webhook_url": f"{url}/SECRET", "webhook_ca_file": trusted, "webhook_retry_seconds": 0.01}
        server = start(role="gas", job_slots=0, **hook)
        Store(f"sqlite:///{server.folder}/gasgrid.db").alerts.add("gas", {"kind": "test", "message": "Look"})
        until(lambda: "webhook failed" in server.log.read_text())
        assert "not trusted: unable to get local issuer certificate" in server.log.read_text()
        assert "Set GASGRID_WEBHOOK_CA_FILE" in server.log.read_text()
        assert not received
        ours.replace(trusted)
        assert until(lambda: received) == ["Look"]
    assert "SECRET" not in server.log.read_text()


def test_a_ca_file_that_is_no_certificate_stops_the_start(tmp_path):
    (tmp_path / "ca.pem").write_text("not a certificate")
    hook = {"webhook_url": f"https://127.0.0.1:{free_port()}", "webhook_ca_file": tmp_path / "ca.pem"}
    refused = gasgrid("serve", "--port", 0, data_dir=tmp_path, **hook)
    assert (refused.returncode, "GASGRID_WEBHOOK_CA_FILE: is not a readable" in refused.stderr) == (2, True)


def test_each_way_of_failing_names_its_cause(tmp_path):
    authority, issue = certificate_authority(tmp_path)

    def trouble(url, trusted=authority, timeout=60):
        with pytest.raises(httpx.HTTPError) as failure:
            httpx.get(url, verify=peer_tls(Settings(peer_ca_file=trusted)), timeout=timeout, trust_env=False)
        return why_unreachable(failure.value, "PEER")

    def answer(path, body):
        return 200, {}, b""

    with stand_in(answer, issue()) as url:
        assert "Set GASGRID_PEER_CA_FILE" in trouble(url, trusted=None)
        assert "may expect https in GASGRID_PEER_URL" in trouble(url.replace("https", "http"))
    assert "nothing listens" in trouble(url)
    with stand_in(answer, issue("127.0.0.2")) as url:
        assert "is not for the host in GASGRID_PEER_URL" in trouble(url)
    with stand_in(answer, issue(expired=True)) as url:
        assert "certificate has expired" in trouble(url)
    with stand_in(answer, issue(), client_ca=authority) as url:
        assert "GASGRID_PEER_CERT_FILE" in trouble(url)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert "did not answer in time" in trouble(f"http://127.0.0.1:{silent.getsockname()[1]}", timeout=0.2)
