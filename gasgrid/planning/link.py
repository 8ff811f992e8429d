"""GasPowerModels' link file, which ties deliveries to generators, as an overlay and a coupling."""

from collections.abc import Iterator, Mapping
from typing import Any

from gasflow import Overlay
from gasflow.formats.matgas import Matgas
from gasgrid.power import Coupling
from gasgrid.power.events.coupling import FuelCurve
from gasgrid.power.grid.model import build_model
from gasgrid.power.grid.net import Grid
from gasgrid_base.documents import as_name, is_number
from gasgrid_base.faults import Faults, few, refusal
from gasgrid_base.fields import MODELLED, NoEffect, audit, fields
from gasgrid_base.gaps import Gap, gap

_LEAST_REAL_M3_PER_MWH = 100.0  # the best combined cycle burns about 160

_WEIGHTS = "gas_ne_weight power_ne_weight gas_price_weight power_opf_weight gm_load_priority pm_load_priority"
# By the path to the object that holds them.
_FIELDS = {
    (): fields(
        ("it", MODELLED),
        (_WEIGHTS, NoEffect("it weighs GasPowerModels' objective")),
        ("name multiinfrastructure", NoEffect("it describes the file")),
    ),
    ("it",): fields(("dep", MODELLED)),
    ("it", "dep"): fields(("delivery_gen", MODELLED)),
}
_LINK_FIELDS = fields(
    ("delivery gen heat_rate_curve_coefficients status", MODELLED), ("id index name", NoEffect("a name"))
)


def is_link(document: Any) -> bool:
    return isinstance(document, Mapping) and isinstance(document.get("it"), Mapping)


def _at(data: Any, *path: str) -> Any:
    for key in path:
        data = data.get(key) if isinstance(data, Mapping) else None
    return data


def _field_gaps(document: Any, links: Mapping[str, Any]) -> Iterator[Gap]:
    for path, known in _FIELDS.items():
        name = ".".join(("link", *path))
        yield from audit(known, name, [(name, _at(document, *path))])
    working = [(f"link {key}", link) for key, link in links.items() if _at(link, "status") != 0]
    yield from audit(_LINK_FIELDS, "delivery_gen", working)


def _delivery_gaps(gas: Matgas, burnt: Mapping[str, float]) -> Iterator[Gap]:
    """`burnt` is what the generators of each linked delivery take at full output, in m3/day."""
    for row in (row for row in gas.rows["delivery"] if row["id"] in burnt and row["status"]):
        element = f"delivery {row['id']}"
        if not row["is_dispatchable"]:
            yield gap("link-fixed-delivery", element, "It is not dispatchable, yet its generators replace its flow.")
        elif burnt[row["id"]] > gas.flow(row["withdrawal_max"]) * (1 + 1e-6):
            yield gap(
                "link-delivery-limit", element, "At full output its generators burn more than its withdrawal_max."
            )


def convert_link(document: Any, gas: Matgas, grid: Grid) -> tuple[Overlay, Coupling]:
    """Each linked generator becomes a plant, nominated at its full output."""
    links = _at(document, "it", "dep", "delivery_gen")
    if not isinstance(links, Mapping):
        raise refusal("link", "it.dep.delivery_gen", "is required")
    model, faults = build_model(grid), Faults()
    unit = {name: u for u, name in enumerate(model.units.ids)}
    deliveries = {row["id"]: row for row in gas.tables["demands"]}
    m3_per_hour = gas.flow(gas.scalar("energy_factor") * gas.density * gas.flow_base) / 24
    plants, coupled, frugal, burnt = [], [], [], dict[str, float]()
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
        if not deliveries[delivery]["in_service"]:
            plant["in_service"] = False
        plants.append(plant | ({} if delivery in burnt else {"replaces": delivery, "firm": True}))
        burnt[delivery] = burnt.get(delivery, 0.0) + fuel.m3_per_day(full)
        bus = model.net_bus_ids[model.units.net_bus[unit[generator]]]
        coupled.append({"id": name, "bus": bus, "units": [generator], "fuel": fuel.model_dump()})
        if fuel.m3_per_day(full) < 24 * full * _LEAST_REAL_M3_PER_MWH:
            frugal.append(name)
    faults.extend(gas.faults)
    faults.raise_any()
    notes = ["Each plant is nominated at its generator's full output."]
    if frugal:
        notes.append(f"Warning: the link file gives these plants far less fuel than a real one burns: {few(frugal)}.")
    gaps = [*_field_gaps(document, links), *_delivery_gaps(gas, burnt)]
    return Overlay.parse({"name": "plants", "plants": plants, "notes": notes, "gaps": gaps}), Coupling.parse(
        {"plants": coupled}
    )
