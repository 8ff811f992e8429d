"""Seeded random gas networks."""

import numpy as np

from gasflow.network.document import GasNetwork


def mesh(seed, size=14, equipment=False):
    """A random tree with extra loops. With `equipment`, some links are machines, regulators or check valves."""
    rng = np.random.default_rng(seed)
    ends = [(int(rng.integers(max(0, n - 4), n)), n) for n in range(1, size)]
    ends += [tuple(sorted(rng.choice(size, 2, replace=False).tolist())) for _ in range(size // 3)]
    data = {table: [] for table in ("pipes", "compressors", "regulators", "short_pipes")}
    data["nodes"] = [{"id": f"n{n}", "min_pressure_kpa": 3000, "max_pressure_kpa": 7000} for n in range(size)]
    for k, (a, b) in enumerate(ends):
        start, kind = f"n{a}", rng.random() if equipment else 1
        link = {"id": f"e{k}", "from_node": start, "to_node": f"m{k}"}
        if kind < 0.15:
            fields = {"ratio": rng.uniform(1.02, 1.2), "max_ratio": 1.5, "bypass": bool(rng.random() < 0.5)}
            data["compressors"].append(link | fields | {"drive": str(rng.choice(["electric", "gas"]))})
        elif kind < 0.27:
            fields = {"outlet_pressure_kpa": rng.uniform(4500, 6000), "bypass": bool(rng.random() < 0.3)}
            data["regulators"].append(link | fields)
        elif kind < 0.37:
            data["short_pipes"].append(link | {"max_reverse_flow_m3_per_day": 0 if kind < 0.32 else None})
        if kind < 0.37:
            start = f"m{k}"
            data["nodes"].append({"id": start, "min_pressure_kpa": 3000, "max_pressure_kpa": 7000})
        size_of = {"length_km": rng.uniform(10, 80), "diameter_mm": rng.uniform(400, 800), "efficiency": 0.95}
        data["pipes"].append({"id": f"p{k}", "from_node": start, "to_node": f"n{b}", **size_of})
    other, third = rng.choice(np.arange(1, size), 2, replace=False)
    data["supplies"] = [
        {"id": "field", "node": "n0", "pressure_kpa": 6000, "price_per_m3": 0.09},
        {"id": "store", "node": f"n{other}", "flow_m3_per_day": rng.uniform(0, 2e6), "max_flow_m3_per_day": 4e6},
    ]
    if rng.random() < 0.4:
        data["supplies"].append({"id": "import", "node": f"n{third}", "pressure_kpa": 5800, "price_per_m3": 0.11})
    data["demands"] = [
        {"id": f"d{n}", "node": f"n{n}", "flow_m3_per_day": rng.uniform(0.1, 1.2) * 1e6}
        for n in range(1, size)
        if rng.random() < 0.8
    ]
    data["plants"] = [
        {"id": f"G{n}", "node": f"n{n}", "flow_m3_per_day": 8e5, "min_pressure_kpa": rng.uniform(2500, 4200)}
        for n in rng.choice(np.arange(1, size), 3, replace=False)
    ]
    return GasNetwork.parse(data)
