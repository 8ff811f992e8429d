from tests.support.data import EXAMPLES, load


def blamed(reply):
    assert reply.status_code == 422, reply.text
    return {(fault["element"], fault["field"]) for fault in reply.json()["errors"]}


def test_a_coupling_table_is_checked_against_the_grid_and_the_impact_that_are_named(service):
    checks = {
        "check_grid_id": service.upload("power/grids", EXAMPLES / "grid14.m"),
        "check_impact_id": service.add("power/impacts", load("impact14.json")),
    }
    table = b"kind,id,bus,units\nplant,G1,1,7\nstation,CS-2,99\nstation,CS-12,12"
    assert blamed(service.http.post("/v1/power/couplings", content=table, params=checks)) == {
        ("plant G1", "units"),
        ("plant G2", "id"),
        ("station CS-2", "bus"),
    }
    coupling = service.add("power/couplings", content=table, params={"name": "Draft"})
    assert service.get(f"power/couplings/{coupling}")["name"] == "Draft"


def test_an_overlay_table_is_checked_and_one_that_a_network_has_taken_up_keeps_its_name(service):
    network = service.upload("gas/networks", EXAMPLES / "gas14.json")
    check, table = {"check_network_id": network}, f"plant,offtake\nA,{load('gas14.json')['demands'][0]['id']}".encode()
    refused = service.http.post("/v1/gas/overlays", content=b"plant,offtake\nA,nowhere", params=check)
    assert blamed(refused) == {("plant A", "replaces")}
    loose, taken = (
        service.add("gas/overlays", content=table, params=each) for each in (check, {"network_id": network})
    )
    assert service.http.patch(f"/v1/gas/overlays/{loose}", json={"name": "Winter"}).json()["parent_id"] is None
    assert service.http.patch(f"/v1/gas/overlays/{taken}", json={"name": "Winter"}).status_code == 409
    assert [service.get(f"gas/overlays/{each}")["name"] for each in (loose, taken)] == ["Winter", "plants"]


def test_a_snapshot_goes_by_its_grids_name_and_has_an_age(service):
    grid = service.upload("power/grids", EXAMPLES / "grid14.m", name="South")
    snapshot = service.upload("power/grids", EXAMPLES / "grid14.m", snapshot_of=grid)
    job = service.add("power/screenings", {"grid_id": snapshot, "mode": "opf"})
    (named,) = service.get(f"jobs/{job}/inputs")
    assert (named["name"], named["as_of"]) == ("South", service.get(f"power/grids/{snapshot}")["created_at"])
