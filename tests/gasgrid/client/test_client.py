"""The client against a real service, and against stand-ins for what a sound one never does."""

import json
import re
import shutil
import sqlite3
from contextlib import closing

import httpx
import numpy as np
import pytest

from app.store import Store
from gasgrid import client, exchange
from gasgrid.client import Client, paging, replies
from tests.support.data import EXAMPLES, FIXTURES, ROOT
from tests.support.services import ADMIN, certificate_authority, free_port, stand_in


@pytest.fixture
def api(service):
    with Client(service.url, key=ADMIN) as connected:
        yield connected


def test_the_manuals_program_runs(service, monkeypatch, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names = {"url": service.url, "key": ADMIN}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "client.md").read_text(), re.DOTALL):
        exec(block, names)
    assert names["sweep"].contingencies[0].pre.tripped == ["G2"]
    assert (names["result"].verdict, names["refusal"].faults[0].element) == ("secure", "pipe 9-9")


def test_a_job_can_be_followed_found_again_and_taken_in_parts(api):
    network = api.gas.add_network(("net.json", (EXAMPLES / "gas14.json").read_bytes()), name="Ring")
    overlay = {"supplies": [{"id": "well", "pressure_kpa": np.float32(5400)}]}
    job = api.gas.flow(network, overlay=overlay, idempotency_key=network.id)
    assert api.gas.flow(network.id, overlay=overlay, idempotency_key=network.id).id == job.id
    assert [each.status for each in job.follow()][-1] == "succeeded"
    found = api.jobs.get(job.id).result()
    assert isinstance(found, replies.FlowJobResult)
    assert found.nodes == api.gas.flow(network, overlay=api.gas.add_overlay(overlay)).result().nodes
    assert found.model_extra == {}
    part = job.result(offset=1, limit=1)
    assert (part.nodes, part.page.totals["nodes"]) == (found.nodes[1:2], len(found.nodes))
    assert api.gas.networks.rename(network, "Loop").name == job.inputs()[0].name == "Loop"


def test_a_plan_from_files_takes_its_options(api):
    result = api.plans.from_files(EXAMPLES / "garver6.m", fixed_dispatch=True, gap=0.001).result()
    assert (result.kind, result.provenance.options["fixed_dispatch"]) == ("plan", True)


def test_a_listing_gives_each_entry_once_while_entries_come_and_go(api, monkeypatch):
    monkeypatch.setattr(paging, "PAGE_SIZE", 3)
    ours = {api.gas.add_overlay({}, name="paged").id for _ in range(8)}
    seen = []
    for item in api.gas.overlays.all():
        if item.id in ours:
            seen.append(item.id)
            api.gas.overlays.delete(item)
            if len(seen) % 2:
                api.gas.add_overlay({})
    assert sorted(seen) == sorted(ours)


def test_refusals_are_exceptions_with_their_code(api, service):
    with pytest.raises(client.NotFound):
        api.gas.networks.get("../watches")
    with pytest.raises(client.NotAllowed, match="scope write"), Client(service.url, service.key("read")) as reader:
        reader.gas.add_overlay({})
    with pytest.raises(client.InvalidInput) as refused:
        api.gas.what_if(api.gas.add_network(EXAMPLES / "gas14.json"), stage="never", horizon=1)
    assert (refused.value.code, len(refused.value.faults)) == ("invalid-input", 2)
    with Client(f"http://127.0.0.1:{free_port()}", retry_seconds=0) as nobody:
        assert (nobody.ready(), api.ready()) == (False, True)
        with pytest.raises(client.Unreachable):
            nobody.health()


def test_a_document_of_the_library_is_sent_as_it_is(api):
    impact = exchange.Impact.parse(json.loads((EXAMPLES / "impact14.json").read_text()))
    item = api.power.add_impact(impact)
    assert exchange.Impact.parse(api.power.impacts.document(item)) == impact
    api.power.impacts.delete(item)


def test_on_a_released_store_results_parse_and_waits_and_streams_outlast_a_restart(start, tmp_path):
    (tmp_path / "service").mkdir()
    with closing(sqlite3.connect(tmp_path / "service" / "gasgrid.db")) as database:
        database.executescript((FIXTURES / "store-0001.sql").read_text())
    server = start(role="gas", job_slots=0, port=free_port())
    alerts = Store(f"sqlite:///{server.folder}/gasgrid.db").alerts
    with Client(server.url, key=ADMIN) as api:
        old = api.jobs.get(next(iter(api.jobs.all(status="succeeded"))))
        assert isinstance(old.result(), replies.OptimizationJobResult)
        assert server.get(f"jobs/{old.id}/result")["kind"] == "optimization"

        waiting = api.gas.flow(old.last.inputs[0].id)
        with pytest.raises(client.WaitTimeout, match="still queued"):
            waiting.result(timeout=0.05)
        alerts.add("gas", {"kind": "test", "message": "before"})
        news = api.alerts.follow()
        alerts.add("gas", {"kind": "test", "message": "one\u2028line"})
        assert (first := next(news)).message == "one\u2028line"
        server.stop()
        alerts.add("gas", {"kind": "test", "message": "meanwhile"})
        server.start()
        assert next(news).message == "meanwhile"
        assert [alert.message for alert in api.alerts.follow(first, seconds=0)] == ["meanwhile"]
        assert api.alerts.acknowledge(first).acknowledged_at
        waiting.cancel()
        with pytest.raises(client.JobCancelled):
            waiting.result()


JOB = {"id": "7", "kind": "flow", "status": "queued", "inputs": [], "attempts": 0, "created_at": "2030-01-01T00:00:00Z"}
JOB |= dict.fromkeys(("progress", "summary", "error", "started_at", "finished_at"))


def scripted(*answers):
    """A client whose service gives these answers in turn, and the requests that it got."""
    requests, script = [], iter(answers)

    def answer(request):
        requests.append(request)
        if isinstance(given := next(script), Exception):
            raise given
        return given

    return Client("http://127.0.0.1", transport=httpx.MockTransport(answer)), requests


def test_only_what_cannot_happen_twice_is_sent_again():
    lost, full = httpx.ReadError("lost"), httpx.Response(429, headers={"Retry-After": "0"})
    api, requests = scripted(lost, full, httpx.Response(202, json=JOB), lost)
    assert api.gas.flow("network").id == "7"
    assert len({request.headers["Idempotency-Key"] for request in requests}) == 1
    with pytest.raises(client.Unreachable):
        api.gas.watch("network")
    assert len(requests) == 4


def test_later_fields_and_kinds_are_kept_and_a_failed_job_says_why():
    later = JOB | {"kind": "outlook", "status": "succeeded", "priority": 3}
    result = {"kind": "outlook", "days": 2, "provenance": {"version": "9", "inputs": [], "options": {}}}
    problem = {"type": "", "title": "", "status": 500, "code": "time-limit", "detail": "Too long.", "errors": []}
    bodies = later, result, JOB | {"status": "failed", "error": problem}, {"id": "7"}
    api, _ = scripted(*(httpx.Response(200, json=body) for body in bodies))
    job = api.jobs.get("7")
    assert (job.last.priority, job.result().days) == (3, 2)
    with pytest.raises(client.JobFailed, match=r"Too long\. \(500 time-limit\)"):
        api.jobs.get("7").result()
    with pytest.raises(client.UnexpectedReply):
        api.jobs.get("7")


def test_a_private_ca_is_trusted_only_when_it_is_given(tmp_path):
    authority, issue = certificate_authority(tmp_path)
    with stand_in(lambda *_: (200, {}, b'{"role": "gas"}'), issue()) as url:
        assert Client(url, tls=authority).health() == {"role": "gas"}
        with pytest.raises(client.Unreachable, match="CERTIFICATE_VERIFY_FAILED"):
            Client(url).health()
