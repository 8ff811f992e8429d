"""Small gas networks, written briefly."""

from gasflow import GasNetwork, solve_flow
from tests.support.gas_judge import power_by_mass_mw

GAS = {"specific_gravity": 0.6, "temperature_k": 293, "compressibility": 0.9}


def link(name, **fields):
    """`a-b` joins a to b; anything after a second hyphen only makes the id unique."""
    start, end = name.split("-")[:2]
    return {"id": name, "from_node": start, "to_node": end, **fields}


def pipe(name, **fields):
    return link(name, **{"length_km": 80, "diameter_mm": 600} | fields)


def take(node, flow, **fields):
    return {"id": f"at-{node}", "node": node, "flow_m3_per_day": flow, **fields}


def network(limits=None, **tables):
    """Nodes come from the links. Unless told otherwise, node a is a source at 6,000 kPa."""
    links = [row for rows in tables.values() if isinstance(rows, list) for row in rows if "from_node" in row]
    names = sorted({row[end] for row in links for end in ("from_node", "to_node")})
    nodes = [
        {"id": name, "max_pressure_kpa": 6000 if name == "a" else 9000} | (limits or {}).get(name, {}) for name in names
    ]
    source = [{"id": "source", "node": "a", "pressure_kpa": 6000}]
    return GasNetwork.parse({"gas": GAS, "nodes": nodes, "supplies": source} | tables)


def powers_standing_alone(net):
    """Ours, and by mass. Each machine stands alone with the network's gas, so that every one of them works."""
    machines = [
        {"id": m.id, "from_node": "in", "to_node": m.id, "ratio": 1.3, "efficiency": m.efficiency}
        for m in net.compressors
    ]
    alone = {
        "gas": net.gas.model_dump(exclude_none=True),
        "nodes": [{"id": "in"}, *({"id": m.id} for m in net.compressors)],
        "compressors": machines,
        "supplies": [{"id": "s", "node": "in", "pressure_kpa": 5000}],
        "demands": [{"id": m.id, "node": m.id, "flow_m3_per_day": 5e6} for m in net.compressors],
    }
    found = [machine.power_mw for machine in solve_flow(GasNetwork.parse(alone)).compressors]
    return found, [power_by_mass_mw(net.gas, machine, 5e6, 5000, 1.3) for machine in net.compressors]


def with_secret_names(net):
    """Every name that must stay private holds the word SECRET."""
    data = net.to_data() | {"name": "SECRET system", "notes": ["SECRET remark"]}
    for table in ("nodes", "pipes", "compressors", "supplies", "demands", "plants"):
        for row in data[table]:
            public = (
                {"station": row["id"]} if table == "compressors" else {"id": row["id"]} if table == "plants" else {}
            )
            row |= {
                field: f"SECRET {row[field]}" for field in ("id", "node", "from_node", "to_node") if field in row
            } | public
    data["events"] = [{"id": "SECRET storm", "outages": ["pipe:SECRET 1-2", "pipe:SECRET 1-5"]}]
    return GasNetwork.parse(data)
