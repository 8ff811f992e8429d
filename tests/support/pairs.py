"""Two services, paired by the commands and settings of docker/compose.yaml, and a webhook's receiver."""

import hmac
import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import yaml

from tests.support.data import ROOT
from tests.support.services import free_port, gasgrid

COMPOSE = yaml.safe_load((ROOT / "docker" / "compose.yaml").read_text())


def in_container(name, tmp_path, ports):
    """Its command and environment, with its pairing volume and the host names put where this machine has them."""
    service = COMPOSE["services"][name]
    local = {"/pairing": str(tmp_path / service["volumes"][1].split(":")[0])}
    local |= {f"http://{side}:8000": f"http://127.0.0.1:{port}" for side, port in ports.items()}

    def here(text):
        return re.sub("|".join(local), lambda match: local[match[0]], re.sub(r"\$\{\w+:-\}", "", text))

    settings = {key.removeprefix("GASGRID_").lower(): here(value) for key, value in service["environment"].items()}
    return [here(word) for word in service.get("command", ())], {key: value for key, value in settings.items() if value}


def paired(start, tmp_path, **more_for_power):
    ports = {"gas": free_port(), "power": free_port()}
    for side in ports:
        command, settings = in_container(f"{side}-pair", tmp_path, ports)
        assert gasgrid(*command[1:], data_dir=tmp_path / side, **settings).returncode == 0
    quick = {"peer_poll_seconds": 0.05, "job_slots": 1}
    return [
        start(side, port=ports[side], **in_container(side, tmp_path, ports)[1] | quick | more)
        for side, more in (("gas", {}), ("power", more_for_power))
    ]


@contextmanager
def receiver():
    """Fails its first delivery."""
    received = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            genuine = self.headers["X-Gasgrid-Signature"] == "sha256=" + hmac.new(b"shared", body, "sha256").hexdigest()
            received.append(json.loads(body) if genuine else None)
            self.send_response(500 if len(received) == 1 else 204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/alerts", received
        server.shutdown()
