"""Storing a coupling, checked against a grid, and guessing one."""

import json
from typing import Any

from fastapi import APIRouter

from app.api.routing import Call, Caller, Id, IdQuery, RawBody, RequiredIdQuery
from app.api.stored import CREATED, NameQuery, table_or_document
from gasgrid.exchange.impact import Impact
from gasgrid.power.events.coupling import unmapped
from gasgrid.power.events.coupling_guess import CouplingGuess, guess_coupling
from gasgrid.power.events.coupling_tables import read_coupling
from gasgrid.power.events.ties import tie
from gasgrid.power.grid.model import Model, build_model
from gasgrid.studies.power import grid_of
from gasgrid.studies.tasks import canonical
from gasgrid_base.faults import Faults
from gasgrid_base.files import File


def _model(call: Caller, grid_id: str) -> Model:
    items = call.service.store.items
    return build_model(grid_of(items.content(items.get("grid", grid_id)["id"])))


def _impact(call: Caller, impact_id: str) -> Impact:
    items = call.service.store.items
    return Impact.parse(json.loads(items.content(items.get("impact", impact_id)["id"])))


def add_coupling_routes(router: APIRouter) -> None:
    @router.post("/couplings", openapi_extra=table_or_document("Coupling"), **CREATED)
    def add_coupling(
        call: Call,
        body: RawBody,
        name: NameQuery = None,
        check_grid_id: IdQuery = None,
        check_impact_id: IdQuery = None,
    ) -> Any:
        """JSON, CSV or XLSX. It is refused unless it fits the grid, and covers the impact document, that are named."""
        file, faults = File("coupling", body), Faults()
        coupling = read_coupling(file)
        if check_grid_id:
            faults.attempt(tie, _model(call, check_grid_id), coupling, None)
        if check_impact_id:
            faults.extend(unmapped(vars(_impact(call, check_impact_id)), vars(coupling)))
        faults.raise_any()
        summary: dict[str, Any] = {"plants": len(coupling.plants), "stations": len(coupling.stations)}
        summary |= {"notes": file.notes} if file.notes else {}
        return call.service.store.items.add(call.actor, "coupling", canonical(coupling), name or "", summary)

    @router.get("/grids/{id}/coupling-guess", response_model=CouplingGuess)
    def read_coupling_guess(call: Call, id: Id, impact_id: RequiredIdQuery) -> Any:
        """Where the impact document's plants and stations may connect, by their names alone. Nothing is stored."""
        impact = _impact(call, impact_id)
        return guess_coupling(_model(call, id), impact.plants, impact.stations)
