"""What a result covers: its gaps, and the counts of what was judged."""

from collections.abc import Collection, Iterable
from typing import Any

from gasflow.network.document import GasNetwork
from gasflow.network.validation import LINK_TABLES
from gasflow.results.models import Judged
from gasgrid_base.gaps import Gap, reviewed


def coverage(
    network: GasNetwork, accept: Collection[str], events: int = 0, found: Iterable[Gap] = ()
) -> dict[str, Any]:
    """The fields of `Covered`. `found` are the gaps that the study itself came upon."""
    judged = Judged(
        nodes=len(network.nodes),
        links=sum(link.in_service for table in LINK_TABLES for link in getattr(network, table)),
        plants=sum(plant.in_service for plant in network.plants),
        events=events,
    )
    codes = [accept] if isinstance(accept, str) else accept
    return {"gaps": reviewed([*network.gaps, *found], codes), "judged": judged}
