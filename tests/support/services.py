"""Real services, databases and clusters on loopback, started and stopped by the tests."""

import ipaddress
import os
import shutil
import socket
import ssl
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import httpx
import psutil
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.data import EXAMPLES, load

ADMIN = "admin-key-for-the-tests"
GASGRID = [sys.executable, "-m", "app.cli"]


def environment(**settings):
    plain = {name: value for name, value in os.environ.items() if not name.startswith("GASGRID_")}
    return plain | {f"GASGRID_{name.upper()}": str(value) for name, value in settings.items() if value is not None}


def gasgrid(*arguments, **settings):
    return subprocess.run([*GASGRID, *map(str, arguments)], env=environment(**settings), capture_output=True, text=True)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)
    return found


def kill_tree(pid):
    with suppress(psutil.Error):
        for process in [*psutil.Process(pid).children(recursive=True), psutil.Process(pid)]:
            with suppress(psutil.Error):
                process.kill()


class Server:
    def __init__(self, folder, port=0, variables=None, own_session=False, **settings):
        """`variables` are added to its environment. In its `own_session` it is scheduled apart, as a daemon is."""
        self.variables, self.own_session = variables or {}, own_session
        self.folder, self.port, self.settings = Path(folder), port, {"api_key": ADMIN, "data_dir": folder} | settings
        self.folder.mkdir(parents=True, exist_ok=True)
        self.log = self.folder / f"{uuid.uuid4().hex}.log"
        self.start()

    def start(self):
        with self.log.open("a") as log:
            command = [*GASGRID, "serve", "--port", str(self.port)]
            self.process = subprocess.Popen(
                command,
                env=environment(**self.settings) | self.variables,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                start_new_session=self.own_session,
            )
        self.printed = ""
        with self.process.stdout:
            while "listening" not in self.printed:
                line = self.process.stdout.readline()
                assert line, self.log.read_text()
                self.printed += line
        self.url = self.printed.split()[-1]
        self.http = self.client(ADMIN)

    def client(self, key, **options):
        return httpx.Client(
            base_url=self.url, headers={"Authorization": f"Bearer {key}"}, timeout=300, trust_env=False, **options
        )

    def stop(self):
        kill_tree(self.process.pid)
        self.process.wait()
        self.http.close()

    def get(self, path, **parameters):
        return self.http.get(f"/v1/{path}", params=parameters).raise_for_status().json()

    def listed(self, path):
        """Every entry, by its id. A list that changes while it is read is read again."""

        def whole():
            pages = [self.get(path, limit=200)]
            pages += [self.get(path, offset=offset, limit=200) for offset in range(200, pages[0]["total"], 200)]
            entries = [entry for page in pages for entry in page["items"]]
            by_id = {entry["id"]: entry for entry in entries}
            return all(page["total"] == len(entries) == len(by_id) for page in pages) and (by_id,)

        return until(whole)[0]

    def add(self, path, document=None, **content):
        reply = self.http.post(f"/v1/{path}", json=document, **content)
        assert reply.status_code in (201, 202), reply.text
        return reply.json()["id"]

    def upload(self, path, file, **parameters):
        return self.add(
            path,
            files={"file": ("file", file) if isinstance(file, bytes) else (file.name, file.read_bytes())},
            params=parameters,
        )

    def result(self, job, **parameters):
        ended = self.get(f"jobs/{job}", wait=280)
        assert ended["status"] == "succeeded", (ended, self.log.read_text()[-3000:])
        return self.get(f"jobs/{job}/result", **parameters)

    def key(self, *scopes):
        return self.http.post("/v1/keys", json={"name": "test", "scopes": scopes}).json()["key"]

    def reference_grid(self):
        return {
            "grid_id": self.upload("power/grids", EXAMPLES / "grid14.m"),
            "coupling_id": self.add("power/couplings", load("coupling14.json")),
        }

    def workers(self):
        """Its job workers."""
        children = psutil.Process(self.process.pid).children()
        return [
            child
            for child in children
            if child.status() != psutil.STATUS_ZOMBIE and "spawn_main" in " ".join(child.cmdline())
        ]


@pytest.fixture
def start(tmp_path):
    with ExitStack() as running:

        def start_server(name="service", **settings):
            server = Server(tmp_path / name, **settings)
            running.callback(server.stop)
            return server

        yield start_server


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("shared"), max_body_bytes=2**20)
    yield server
    server.stop()


@pytest.fixture(scope="session")
def postgres():
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not found:
        pytest.skip("PostgreSQL is not installed")
    programs, port = Path(found).resolve().parent, free_port()
    user = {"user": "postgres"} if os.geteuid() == 0 else {}  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, "postgres")

        def run(program, *arguments):
            subprocess.run([programs / program, *arguments], cwd=folder, check=True, stdout=subprocess.DEVNULL, **user)

        run("initdb", "-D", "db", "-U", "gasgrid", "-A", "trust", "-E", "UTF8", "--no-sync")
        run("pg_ctl", "-D", "db", "-l", "log", "-w", "-o", f"-h 127.0.0.1 -p {port} -k '' -F", "start")

        def new_database():
            run("createdb", "-h", "127.0.0.1", "-p", str(port), "-U", "gasgrid", name := f"test_{uuid.uuid4().hex}")
            return f"postgresql://gasgrid@127.0.0.1:{port}/{name}"

        yield new_database
        run("pg_ctl", "-D", "db", "-m", "immediate", "stop")


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    return f"sqlite:///{tmp_path}/gasgrid.db" if request.param == "sqlite" else request.getfixturevalue("postgres")()


@contextmanager
def dask_cluster(folder):
    """A Dask scheduler's address, and its two workers."""
    address, dask = f"tcp://127.0.0.1:{free_port()}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny", "--local-directory", str(folder)]
    commands = [[*dask, "scheduler", *local, "--port", address.rpartition(":")[2]], worker, worker]
    processes = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for command in commands]
    try:
        yield address, processes[1:]
    finally:
        for process in processes:
            kill_tree(process.pid)
            process.wait()


@pytest.fixture
def cluster(tmp_path):
    with dask_cluster(tmp_path) as started:
        yield started


def certificate_authority(folder, name="authority"):
    """Its certificate's file, and a function that issues a file with a key and its certificate for an address."""
    now, day, pem = datetime.now(UTC), timedelta(days=1), serialization.Encoding.PEM
    issuer, issuer_key = x509.Name.from_rfc4514_string(f"CN={name}"), ec.generate_private_key(ec.SECP256R1())

    def certify(subject, key, extension, until):
        builder = x509.CertificateBuilder(
            issuer, subject, key.public_key(), x509.random_serial_number(), now - 2 * day, until
        )
        return builder.add_extension(extension, False).sign(issuer_key, hashes.SHA256()).public_bytes(pem)

    def issue(address="127.0.0.1", expired=False):
        key, file = ec.generate_private_key(ec.SECP256R1()), folder / f"{uuid.uuid4().hex}.pem"
        names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))])
        public = certify(x509.Name.from_rfc4514_string("CN=server"), key, names, now - day if expired else now + day)
        private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        file.write_bytes(private + public)
        return file

    (folder / f"{name}.pem").write_bytes(certify(issuer, issuer_key, x509.BasicConstraints(True, None), now + day))
    return folder / f"{name}.pem", issue


@contextmanager
def stand_in(answer, certificate=None, client_ca=None):
    """A server on loopback, and its address. `answer(path, body)` gives a status, headers and a body."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, headers, body = answer(self.path, self.rfile.read(int(self.headers.get("Content-Length", 0))))
            self.send_response_only(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate:
            tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=client_ca)
            tls.verify_mode = ssl.CERT_REQUIRED if client_ca else ssl.CERT_NONE
            tls.load_cert_chain(certificate)
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"{'https' if certificate else 'http'}://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
