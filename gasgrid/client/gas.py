"""The gas side's routes."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any, Unpack

from gasgrid.client import options, replies
from gasgrid.client.arguments import Document, Ref, Source, ids, path_to
from gasgrid.client.connection import Connection
from gasgrid.client.jobs import Job, start, succeeded
from gasgrid.client.replies import Item
from gasgrid.client.stored import Collection, PublishedImpacts
from gasgrid.client.watches import Watches

Overlay = Ref | Mapping[str, Any] | None
"""A stored overlay, or the data of one for this study alone."""


class Gas:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.networks = Collection(connection, "/v1/gas/networks")
        self.overlays = Collection(connection, "/v1/gas/overlays")
        self.profiles = Collection(connection, "/v1/gas/profiles")
        self.supply_losses = Collection(connection, "/v1/gas/supply-losses")
        self.impacts = PublishedImpacts(connection, "/v1/gas/impacts", replies.Impact)
        self.watches = Watches(connection, "/v1/gas/watches")

    def add_network(self, file: Source, *more: Source, name: str | None = None, scenario: str | None = None) -> Item:
        """From the files, folder or archive of any format that the service reads. `scenario` picks a GasLib one."""
        return self._connection.post(Item, "/v1/gas/networks", files=(file, *more), name=name, scenario=scenario)

    def add_overlay(
        self,
        overlay: Document,
        *,
        network: Ref | None = None,
        name: str | None = None,
        measured_at: datetime | None = None,
        standing: bool | None = None,
        check_network: Ref | None = None,
    ) -> Item:
        """With `network`, that network's watches take it up. With `check_network`, it only has to fit that one."""
        query = {"name": name, "measured_at": measured_at, "standing": standing}
        networks = ids(network=network, check_network=check_network)
        return self._connection.post(Item, "/v1/gas/overlays", overlay, (), **query, **networks)

    def add_profile(self, file: Source, *, time_zone: str | None = None, name: str | None = None) -> Item:
        return self._connection.post(Item, "/v1/gas/profiles", files=[file], time_zone=time_zone, name=name)

    def add_supply_loss(self, document: Document) -> Item:
        return self._connection.post(Item, "/v1/gas/supply-losses", document)

    def flow(
        self, network: Ref, *, overlay: Overlay = None, **more: Unpack[options.GasOptions]
    ) -> Job[replies.FlowJobResult]:
        """The flow at the network's own set points."""
        return start(self._connection, replies.FlowJobResult, "/v1/gas/flows", _study(network, overlay, more))

    def optimize(
        self, network: Ref, *, overlay: Overlay = None, **more: Unpack[options.OptimumOptions]
    ) -> Job[replies.OptimizationJobResult]:
        request = _study(network, overlay, more)
        return start(self._connection, replies.OptimizationJobResult, "/v1/gas/optimizations", request)

    def what_if(
        self, network: Ref, *, overlay: Overlay = None, **more: Unpack[options.WhatIfOptions]
    ) -> Job[replies.WhatIfJobResult]:
        """What each contingency does to the power plants."""
        return start(self._connection, replies.WhatIfJobResult, "/v1/gas/what-ifs", _study(network, overlay, more))

    def transient(
        self, network: Ref, *, overlay: Overlay = None, **more: Unpack[options.TransientOptions]
    ) -> Job[replies.TransientJobResult]:
        """The pressures in time after the `contingency`."""
        return start(self._connection, replies.TransientJobResult, "/v1/gas/transients", _study(network, overlay, more))

    def answer(
        self, network: Ref, supply_loss: Ref, *, overlay: Overlay = None, **more: Unpack[options.AnswerOptions]
    ) -> Job[replies.AnswerJobResult]:
        """What the power side's losses of supply to compressors do to the power plants."""
        request = _study(network, overlay, more) | ids(supply_loss=supply_loss)
        return start(self._connection, replies.AnswerJobResult, "/v1/gas/answers", request)

    def day_ahead(
        self, network: Ref, profile: Ref, *, overlay: Overlay = None, **more: Unpack[options.GasDayOptions]
    ) -> Job[replies.GasDayAheadJobResult]:
        request = _study(network, overlay, more) | ids(profile=profile)
        return start(self._connection, replies.GasDayAheadJobResult, "/v1/gas/day-aheads", request)

    def preview(self, what_if: Ref) -> replies.Impact:
        """What `publish` would let the power side see."""
        return self._connection.get(replies.Impact, f"{path_to('/v1/gas/what-ifs', succeeded(what_if))}/impact")

    def publish(self, job: Ref, *, valid_for_seconds: float | None = None) -> Item:
        """The impact document of a what-if or an answer."""
        request = {**ids(job=succeeded(job)), "valid_for_seconds": valid_for_seconds}
        return self._connection.post(Item, "/v1/gas/impacts", request)

    def publish_day_ahead(self, job: Ref) -> list[Item]:
        """One document for each hour."""
        return self._connection.post(list[Item], f"{path_to('/v1/gas/day-aheads', succeeded(job))}/impacts")

    def withdraw(self) -> Item:
        """Tells the power side that the current document no longer holds."""
        return self._connection.post(Item, "/v1/gas/impacts/withdrawal")

    def watch(self, network: Ref, **more: Unpack[options.GasWatchOptions]) -> replies.Watch:
        """Runs the what-if and publishes it, after each new overlay and at intervals."""
        return self._connection.post(replies.Watch, "/v1/gas/watches", {**ids(network=network), **more})

    def watch_supply_losses(self, network: Ref, **more: Unpack[options.GasWatchOptions]) -> replies.Watch:
        """Answers each new supply-loss document."""
        request = {"study": "answer", **ids(network=network), **more}
        return self._connection.post(replies.Watch, "/v1/gas/watches", request)


def _study(network: Ref, overlay: Overlay, more: Mapping[str, Any]) -> dict[str, Any]:
    changes = {"overlay": dict(overlay)} if isinstance(overlay, Mapping) else ids(overlay=overlay)
    return {**ids(network=network), **changes, **more}
