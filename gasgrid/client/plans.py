"""Expansion planning, on a service with the role `both`."""

from collections.abc import Mapping
from typing import Any, Unpack

from gasgrid.client.arguments import Ref, Source, ids, path_to
from gasgrid.client.connection import Connection
from gasgrid.client.jobs import Job, start, succeeded
from gasgrid.client.options import PlanOptions
from gasgrid.client.replies import PlanJobResult
from gasgrid.client.stored import Collection


class Plans:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.documents = Collection(connection, "/v1/plans/documents")

    def from_files(self, file: Source, *more_files: Source, **more: Unpack[PlanOptions]) -> Job[PlanJobResult]:
        """From the files that `gasgrid plan` takes."""
        return start(self._connection, PlanJobResult, "/v1/plans", more, (file, *more_files))

    def from_stored(
        self,
        plan: Ref | Mapping[str, Any] | None = None,
        *,
        grid: Ref | None = None,
        network: Ref | None = None,
        coupling: Ref | None = None,
        **more: Unpack[PlanOptions],
    ) -> Job[PlanJobResult]:
        """`plan` is a stored plan document or the data of one. Without it, the networks' own candidates are used."""
        document = {"plan": dict(plan)} if isinstance(plan, Mapping) else ids(plan=plan)
        request = {**document, **ids(grid=grid, network=network, coupling=coupling), **more}
        return start(self._connection, PlanJobResult, "/v1/plans", request)

    def networks(self, job: Ref) -> bytes:
        """A zip archive of the networks as they are after each stage."""
        return self._connection.send("GET", f"{path_to('/v1/plans', succeeded(job))}/networks").content
