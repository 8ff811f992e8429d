"""The first release, taken from this repository's history, and pairs of services in which either side may be it."""

import subprocess

from tests.support.data import ROOT
from tests.support.services import GASGRID, environment, free_port

FIRST_RELEASE = "d843b5e"
SILENCE_SECONDS, TIMEOUT_SECONDS = 5, 3


def extract_first_release(folder):
    """The variables under which this Python runs that code in place of the installed one."""
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True)
    assert archive.returncode == 0, f"this needs the history, not a shallow clone: {archive.stderr.decode()}"
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}


def is_first_release(server):
    return "/v1/alerts/{id}/acknowledge" not in server.http.get("/openapi.json").raise_for_status().json()["paths"]


def pair_of(start, folder, variables, databases=None):
    """`variables` and `databases` are by side. Each side's own code makes its store and its keys."""
    ports, servers = {"gas": free_port(), "power": free_port()}, []
    own = {side: {"role": side, "database_url": (databases or {}).get(side)} for side in ports}
    for side in ports:
        its_environment = environment(data_dir=folder / side, **own[side]) | variables.get(side, {})
        subprocess.run(
            [*GASGRID, "keys", "pair", folder / f"from-{side}"], env=its_environment, check=True, capture_output=True
        )
    for side, other in (("gas", "power"), ("power", "gas")):
        peer = {
            "peer_url": f"http://127.0.0.1:{ports[other]}",
            "peer_key_file": folder / f"from-{other}" / "peer.key",
            "trusted_keys": folder / f"from-{other}" / "trusted-keys.json",
            "peer_poll_seconds": 0.3,
            "peer_timeout_seconds": TIMEOUT_SECONDS,
            "peer_silence_seconds": SILENCE_SECONDS,
        }
        servers.append(
            start(
                side,
                port=ports[side],
                variables=variables.get(side),
                own_session=True,
                job_slots=1,
                **own[side],
                **peer,
            )
        )
        assert is_first_release(servers[-1]) == (side in variables)
    return servers
