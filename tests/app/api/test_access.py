import datetime
import ipaddress
import re
import ssl

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.services import gasgrid, until

PEER_ROUTES = {("GET", "/v1/gas/impacts/forecasts"), ("GET", "/v1/signing-keys")} | {
    ("GET", f"/v1/{kind}/{which}") for kind in ("gas/impacts", "power/supply-losses") for which in ("latest", "{id}")
}


def routes(server):
    paths = server.http.get("/openapi.json").json()["paths"]
    return [(method.upper(), path) for path, methods in paths.items() for method in methods if path.startswith("/v1")]


def allowed(scope, method, path):
    """The rule as the manual states it, not as the routes declare it."""
    if scope == "peer":
        return (method, path) in PEER_ROUTES
    return scope == "admin" or (
        not path.startswith(("/v1/keys", "/v1/audit")) and (scope == "write" or method == "GET")
    )


@pytest.mark.parametrize("scope", ["peer", "read", "write", "admin", None])
def test_each_scope_is_refused_on_every_route_outside_it(service, scope):
    assert len(routes(service)) > 50
    with service.client(service.key(scope) if scope else "no-such-key") as client:
        for method, path in routes(service):
            status = client.request(method, path.replace("{id}", "x"), params={"wait": 0}, content=b"{").status_code
            expected = 401 if scope is None else None if allowed(scope, method, path) else 403
            assert (status if status in (401, 403) else None) == expected, (method, path)
            assert status < 500


def test_keys_are_made_and_revoked_by_command_and_kept_only_as_hashes(start):
    server = start(role="gas", api_key=None, job_slots=0)
    first = re.search(r"gg_\S+", server.printed)[0]
    made = gasgrid("keys", "create", "console", "--scope", "read", data_dir=server.folder)
    with server.client(made.stdout.strip()) as reader:
        assert reader.get("/v1/jobs").status_code == 200
        assert gasgrid("keys", "revoke", made.stderr.split()[1].rstrip(","), data_dir=server.folder).returncode == 0
        assert reader.get("/v1/jobs").status_code == 401
    server.stop()
    server.start()
    assert "gg_" not in server.printed
    assert server.client(first).get("/v1/audit").status_code == 200
    stored = b"".join(path.read_bytes() for path in server.folder.iterdir())
    assert not any(key.encode() in stored for key in (first, made.stdout.strip()))
    assert not any("/power" in path for _, path in routes(server))


def certificate(folder, name):
    key, subject = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string(f"CN={name}")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / name).write_bytes(
        private + builder.add_extension(loopback, False).sign(key, hashes.SHA256()).public_bytes(pem)
    )
    return folder / name


def test_with_a_client_ca_only_a_client_with_its_certificate_gets_through(start, tmp_path):
    ours, theirs = certificate(tmp_path, "gas"), certificate(tmp_path, "power")
    gas = start("gas-side", role="gas", tls_cert_file=ours, tls_client_ca_file=theirs, job_slots=0)
    tls = ssl.create_default_context(cafile=ours)
    with pytest.raises(httpx.TransportError):
        gas.client("x", verify=tls).get("/healthz")
    tls.load_cert_chain(theirs)
    assert gas.client("x", verify=tls).get("/healthz").status_code == 200
    power = start(
        "power-side",
        role="power",
        peer_url=gas.url,
        peer_key="wrong",
        peer_ca_file=ours,
        peer_cert_file=theirs,
        job_slots=0,
    )
    until(lambda: "answered with status 401" in power.log.read_text())
    assert not any("/gas" in path for _, path in routes(power))
