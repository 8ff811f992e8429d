"""One service with both roles has no peer to poll, so its gas watch's documents are handed to its own power side."""

import json

from app.store import Store
from app.watch.publications import CURRENT, keep, published
from gasgrid.exchange.impact import Impact

_MARK = "handed over"


def hand_over(store: Store) -> None:
    if all(watch["config"].get("study") == "answer" for watch in store.watches.of_side("gas")):
        return
    latest = store.items.latest(published("impact"), CURRENT)
    if latest is None or store.timers.get(_MARK)["state"].get("id") == latest["id"]:
        return
    with store.database.writing():
        store.timers.set(_MARK, 0, {"id": latest["id"]})
        impact = Impact.parse(json.loads(store.items.content(latest["id"])))
        keep(store, "gas side", "impact", impact.in_version(2), "create")  # as a peer would get it
