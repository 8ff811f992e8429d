"""A cascade that the two utilities follow to its end by question and answer."""

from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from app.cli.demo.utility import Utility, kept, status
from app.web.report import report
from gasgrid.examples import example


def run_cascade(gas: Utility, power: Utility, out: Path | None) -> dict[str, Any]:
    keep = partial(kept, out)
    names = ("cascade-gas.json", "cascade-grid.m", "cascade-coupling.json")
    network, grid, coupling = (keep(name, example(name)) for name in names)
    asked = {"network_id": gas.add("gas/networks", files={"file": (names[0], network)})}
    study = {
        "grid_id": power.add("power/grids", files={"file": (names[1], grid)}),
        "coupling_id": power.add("power/couplings", content=coupling),
    }
    turn = count(1)
    while not (result := power.result(job := power.add("power/cascades", json=study)))["finished"]:
        number = next(turn)
        power.add("power/supply-losses", json={"job_id": job})
        question = keep(f"supply-loss-{number}.json", power.call("GET", "power/supply-losses/latest"))
        status(f"Round {number}: the power side asks about {', '.join(question['stations'])}.")
        asked["supply_loss_id"] = gas.add("gas/supply-losses", json=question)
        gas.result(job := gas.add("gas/answers", json=asked))
        gas.add("gas/impacts", json={"job_id": job})
        answer = keep(f"answer-{number}.json", gas.call("GET", "gas/impacts/latest?answer=true"))
        study["impact_id"] = power.add("power/impacts", json=answer)
    keep("report.html", report([power.section("cascade", job)]))
    return dict(keep("cascades.json", result))
