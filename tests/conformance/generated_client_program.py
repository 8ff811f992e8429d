"""Runs in the generator's own environment: a study and a published document, then the result of every job."""

import io
import json
import sys
from pathlib import Path

from generated import AuthenticatedClient, models
from generated.api.gas import add_network, fetch_latest_impact, publish_impact, start_what_if
from generated.api.jobs import list_jobs, read_result
from generated.types import File

url, key, network_file = sys.argv[1:]
client = AuthenticatedClient(url, token=key, httpx_args={"trust_env": False})

upload = File(io.BytesIO(Path(network_file).read_bytes()), "network.json")
network = add_network.sync(client=client, body=models.BodyAddNetwork(file=[upload]))
job = start_what_if.sync(client=client, body=models.WhatIfRequest(network_id=network.id))
assert read_result.sync(job.id, client=client, wait=600).contingencies[0].pre.tripped == ["G2"]
publish_impact.sync(client=client, body=models.PublishRequest(job_id=job.id))
assert "G2" in fetch_latest_impact.sync(client=client).plants
assert read_result.sync("missing", client=client).code == "not-found"

jobs = list_jobs.sync(client=client).items
print(json.dumps({each.kind: type(read_result.sync(each.id, client=client)).__name__ for each in jobs}))
