"""The power side's routes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

from gasgrid.client import options, replies
from gasgrid.client.arguments import Document, Ref, Source, id_of, ids, path_to
from gasgrid.client.connection import Connection
from gasgrid.client.jobs import Job, start, succeeded
from gasgrid.client.replies import Item
from gasgrid.client.reply import Reply
from gasgrid.client.stored import Collection, Publications, ReceivedImpacts
from gasgrid.client.watches import Watches

Rules = Ref | Sequence[Ref]
"""Stored rules, one or several, which are added to the grid's own in this order."""


class Power:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.grids = Collection(connection, "/v1/power/grids")
        self.couplings = Collection(connection, "/v1/power/couplings")
        self.rules = Collection(connection, "/v1/power/rules")
        self.profiles = Collection(connection, "/v1/power/profiles")
        self.impacts = ReceivedImpacts(connection, "/v1/power/impacts")
        self.supply_losses = Publications(connection, "/v1/power/supply-losses", replies.SupplyLoss)
        self.watches = Watches(connection, "/v1/power/watches")

    def add_grid(self, file: Source, *more: Source, name: str | None = None, snapshot_of: Ref | None = None) -> Item:
        """With any rules and costs. With `snapshot_of`, it becomes that grid's newest state, for its watches."""
        files = (file, *more)
        return self._connection.post(Item, "/v1/power/grids", files=files, name=name, snapshot_of=id_of(snapshot_of))

    def add_telemetry(self, grid: Ref, readings: Document) -> Item:
        """Outputs, loads and switch states, which are laid over the grid's newest snapshot."""
        return self._connection.post(Item, f"{path_to('/v1/power/grids', grid)}/telemetry", readings)

    def add_rules(self, file: Source, *more: Source, name: str | None = None, check_grid: Ref | None = None) -> Item:
        """One document from files of any format of rules. It is refused unless it fits the grid that is given."""
        checks = ids(check_grid=check_grid)
        return self._connection.post(Item, "/v1/power/rules", None, (file, *more), name=name, **checks)

    def accept_violations(
        self, job: Ref, violations: Iterable[Reply | Mapping[str, Any]] | None = None, *, name: str | None = None
    ) -> Item:
        """Stores rules that accept these of the job's violations, or else all. Pass them to a study as `rules`."""
        request: dict[str, Any] = {**ids(job=succeeded(job)), **({"name": name} if name else {})}
        if violations is not None:
            request["violations"] = list(violations)
        return self._connection.post(Item, "/v1/power/rules/acceptances", request)

    def add_coupling(
        self,
        coupling: Document,
        *,
        name: str | None = None,
        check_grid: Ref | None = None,
        check_impact: Ref | None = None,
    ) -> Item:
        """It is refused unless it fits the grid, and covers the impact document, that are given."""
        checks = ids(check_grid=check_grid, check_impact=check_impact)
        return self._connection.post(Item, "/v1/power/couplings", coupling, (), name=name, **checks)

    def guess_coupling(self, grid: Ref, impact: Ref) -> replies.CouplingGuess:
        """Where the plants and stations may connect, by their names alone."""
        path = f"{path_to('/v1/power/grids', grid)}/coupling-guess"
        return self._connection.get(replies.CouplingGuess, path, impact_id=id_of(impact))

    def add_impact(self, document: Document) -> Item:
        return self._connection.post(Item, "/v1/power/impacts", document)

    def add_profile(self, file: Source, *, time_zone: str | None = None, name: str | None = None) -> Item:
        return self._connection.post(Item, "/v1/power/profiles", files=[file], time_zone=time_zone, name=name)

    def dispatch(
        self,
        grid: Ref,
        impact: Ref | None = None,
        coupling: Ref | None = None,
        *,
        rules: Rules = (),
        **more: Unpack[options.DispatchOptions],
    ) -> Job[replies.DispatchJobResult]:
        """The cheapest dispatch that survives every event of the `mode`."""
        request = {**ids(grid=grid, impact=impact, coupling=coupling), **_rules(rules), **more}
        return start(self._connection, replies.DispatchJobResult, "/v1/power/dispatches", request)

    def corrective_dispatch(
        self,
        grid: Ref,
        impact: Ref | None = None,
        coupling: Ref | None = None,
        *,
        rules: Rules = (),
        **more: Unpack[options.DispatchOptions],
    ) -> Job[replies.CorrectiveDispatchJobResult]:
        """As `dispatch`, where units may move in the minutes before a plant loses its fuel."""
        request = {**ids(grid=grid, impact=impact, coupling=coupling), **_rules(rules), **more}
        return start(self._connection, replies.CorrectiveDispatchJobResult, "/v1/power/corrective-dispatches", request)

    def screen(
        self,
        grid: Ref,
        impact: Ref | None = None,
        coupling: Ref | None = None,
        *,
        dispatch: Ref | None = None,
        rules: Rules = (),
        **more: Unpack[options.ScreeningOptions],
    ) -> Job[replies.ScreeningJobResult]:
        """The verdict on the grid's own set points, or on those that the job `dispatch` found."""
        request = {**_inputs(grid, impact, coupling, dispatch), **_rules(rules), **more}
        return start(self._connection, replies.ScreeningJobResult, "/v1/power/screenings", request)

    def cascade(
        self,
        grid: Ref,
        impact: Ref | None = None,
        coupling: Ref | None = None,
        *,
        dispatch: Ref | None = None,
        rules: Rules = (),
        **more: Unpack[options.CascadeOptions],
    ) -> Job[replies.CascadeJobResult]:
        """One round of a cascade. `impact` is the gas side's answer to the round before."""
        request = {**_inputs(grid, impact, coupling, dispatch), **_rules(rules), **more}
        return start(self._connection, replies.CascadeJobResult, "/v1/power/cascades", request)

    def sensitivities(
        self,
        grid: Ref,
        impact: Ref | None = None,
        coupling: Ref | None = None,
        *,
        dispatch: Ref | None = None,
        **more: Unpack[options.SensitivityOptions],
    ) -> Job[replies.SensitivitiesJobResult]:
        request = {**_inputs(grid, impact, coupling, dispatch), **more}
        return start(self._connection, replies.SensitivitiesJobResult, "/v1/power/sensitivities", request)

    def day_ahead(
        self,
        grid: Ref,
        profile: Ref,
        coupling: Ref | None = None,
        *,
        impacts: Iterable[Ref] | None = None,
        rules: Rules = (),
        **more: Unpack[options.PowerDayOptions],
    ) -> Job[replies.PowerDayAheadJobResult]:
        """Without `impacts`, each hour takes the forecast that has been received for it."""
        request: dict[str, Any] = {**ids(grid=grid, profile=profile, coupling=coupling), **_rules(rules), **more}
        if impacts is not None:
            request["impact_ids"] = [id_of(impact) for impact in impacts]
        return start(self._connection, replies.PowerDayAheadJobResult, "/v1/power/day-aheads", request)

    def dispatched_grid(self, dispatch: Ref) -> bytes:
        """The grid with that job's dispatch, as a pandapower JSON file."""
        return self._connection.send("GET", f"{path_to('/v1/power/dispatches', succeeded(dispatch))}/grid").content

    def publish(self, cascade: Ref, *, valid_for_seconds: float | None = None) -> Item:
        """The supply-loss document of a round of a cascade."""
        request = {**ids(job=succeeded(cascade)), "valid_for_seconds": valid_for_seconds}
        return self._connection.post(Item, "/v1/power/supply-losses", request)

    def watch(
        self, grid: Ref, coupling: Ref, *, rules: Rules = (), **more: Unpack[options.PowerWatchOptions]
    ) -> replies.Watch:
        """Screens each new impact document and snapshot, and proposes a dispatch when that fails."""
        request = {**ids(grid=grid, coupling=coupling), **_rules(rules), **more}
        return self._connection.post(replies.Watch, "/v1/power/watches", request)

    def watch_cascades(
        self, grid: Ref, coupling: Ref, *, rules: Rules = (), **more: Unpack[options.CascadeWatchOptions]
    ) -> replies.Watch:
        request = {"study": "cascade", **ids(grid=grid, coupling=coupling), **_rules(rules), **more}
        return self._connection.post(replies.Watch, "/v1/power/watches", request)


def _rules(rules: Rules) -> dict[str, list[str | None]]:
    several = rules if isinstance(rules, Sequence) and not isinstance(rules, str) else [rules]
    return {"rules_ids": [id_of(each) for each in several]} if several else {}


def _inputs(grid: Ref, impact: Ref | None, coupling: Ref | None, dispatch: Ref | None) -> dict[str, str | None]:
    return ids(grid=grid, impact=impact, coupling=coupling, dispatch_job=succeeded(dispatch) if dispatch else None)
