"""A cascade that the two utilities follow to its end by question and answer."""

from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from app.cli.demo.utility import kept, section, status
from app.web.report import report
from gasgrid.client import Client
from gasgrid.examples import example


def run_cascade(gas_service: Client, power_service: Client, out: Path | None) -> dict[str, Any]:
    gas, power, keep = gas_service.gas, power_service.power, partial(kept, out)
    names = ("cascade-gas.json", "cascade-grid.m", "cascade-coupling.json")
    network, grid, coupling = (keep(name, example(name)) for name in names)
    network_item = gas.add_network((names[0], network))
    grid_item, coupling_item = power.add_grid((names[1], grid)), power.add_coupling(coupling)
    job, rounds = power.cascade(grid_item, None, coupling_item), count(1)
    while not job.result().finished:
        number = next(rounds)
        power.publish(job)
        question = keep(f"supply-loss-{number}.json", power.supply_losses.latest(version=1))
        status(f"Round {number}: the power side asks about {', '.join(question['stations'])}.")
        gas.publish(gas.answer(network_item, gas.add_supply_loss(question)))
        answer = keep(f"answer-{number}.json", gas.impacts.latest(version=1, answer=True))
        job = power.cascade(grid_item, power.add_impact(answer), coupling_item)
    keep("report.html", report([section(job)]))
    return dict(keep("cascades.json", job.result()))
