"""GasPowerModels' link file, which ties deliveries to generators, as an overlay and a coupling."""

from collections.abc import Mapping
from typing import Any

from app.power import Coupling
from app.power.coupling import FuelCurve
from app.power.grid import Grid
from app.power.model import build_model
from gasflow import Overlay
from gasflow.formats.matgas import Matgas
from gasgrid_base.documents import as_name, is_number
from gasgrid_base.faults import Faults, few, refusal

_LEAST_REAL_M3_PER_MWH = 100.0  # the best combined cycle burns about 160


def is_link(document: Any) -> bool:
    return isinstance(document, Mapping) and isinstance(document.get("it"), Mapping)


def _at(data: Any, *path: str) -> Any:
    for key in path:
        data = data.get(key) if isinstance(data, Mapping) else None
    return data


def convert_link(document: Any, gas: Matgas, grid: Grid) -> tuple[Overlay, Coupling]:
    """Each linked generator becomes a plant, nominated at its full output."""
    links = _at(document, "it", "dep", "delivery_gen")
    if not isinstance(links, Mapping):
        raise refusal("link", "it.dep.delivery_gen", "is required")
    model, faults = build_model(grid), Faults()
    unit = {name: u for u, name in enumerate(model.units.ids)}
    deliveries = {row["id"]: row for row in gas.tables["demands"]}
    m3_per_hour = gas.flow(gas.scalar("energy_factor") * gas.scalar("standard_density", 1.0)) / 24
    plants, coupled, frugal, replaced = [], [], [], set()
    for key, link in links.items():
        if _at(link, "status") == 0:
            continue
        delivery, generator = (str(as_name(_at(link, end, "id"))) for end in ("delivery", "gen"))
        curve, before = _at(link, "heat_rate_curve_coefficients"), len(faults)
        if delivery not in deliveries:
            faults.add(f"link {key}", "delivery", f"the gas network has no delivery {delivery}")
        if generator not in unit:
            faults.add(f"link {key}", "gen", f"the grid has no generator row {generator}")
        if not isinstance(curve, list) or len(curve) != 3 or not all(is_number(c) and 0 <= c < 1e12 for c in curve):
            faults.add(f"link {key}", "heat_rate_curve_coefficients", "must be three numbers, none negative")
        if len(faults) > before:
            continue
        squared, linear, constant = (m3_per_hour * coefficient for coefficient in curve)
        fuel = FuelCurve.model_construct(no_load_m3_per_hour=constant, m3_per_mwh=linear, m3_per_mwh_squared=squared)
        name, full = f"gen-{generator}", model.base_mva * float(model.units.p_max[unit[generator]])
        plant = {"id": name, "node": deliveries[delivery]["node"], "flow_m3_per_day": fuel.m3_per_day(full)}
        plants.append(plant | ({} if delivery in replaced else {"replaces": delivery, "firm": True}))
        replaced.add(delivery)
        bus = model.net_bus_ids[model.units.net_bus[unit[generator]]]
        coupled.append({"id": name, "bus": bus, "units": [generator], "fuel": fuel.model_dump()})
        if fuel.m3_per_day(full) < 24 * full * _LEAST_REAL_M3_PER_MWH:
            frugal.append(name)
    faults.extend(gas.faults)
    faults.raise_any()
    notes = ["Each plant is nominated at its generator's full output."]
    if frugal:
        notes.append(f"Warning: the link file gives these plants far less fuel than a real one burns: {few(frugal)}.")
    return Overlay.parse({"name": "plants", "plants": plants, "notes": notes}), Coupling.parse({"plants": coupled})
