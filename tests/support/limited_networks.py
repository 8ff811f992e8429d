"""Seeded random gas networks whose supplies and stations have limits that outages make bind."""

import numpy as np

from gasflow import GasNetwork
from tests.support.meshes import mesh


def limited_mesh(seed, size=10):
    rng, data = np.random.default_rng([seed, 13]), mesh(seed, size, equipment=True).to_data()
    demand = sum(each["flow_m3_per_day"] for each in data["demands"] + data["plants"])

    def sometimes(row, chance, field, low, high):
        if rng.random() < chance:
            row[field] = rng.uniform(low, high)

    for supply in data["supplies"]:
        if supply["id"] == "store":
            supply["flow_m3_per_day"] = supply["max_flow_m3_per_day"] = demand * rng.uniform(0.05, 0.6)
            sometimes(supply, 0.5, "min_flow_m3_per_day", 0, supply["flow_m3_per_day"])
            sometimes(supply, 0.2, "max_pressure_kpa", 5800, 6800)
        else:
            share = (0.8, 1.3) if supply["id"] == "field" else (0.1, 0.6)
            sometimes(supply, 0.8, "max_flow_m3_per_day", demand * share[0], demand * share[1])
            sometimes(supply, 0.2, "min_flow_m3_per_day", 0, 0.1 * demand)
            sometimes(supply, 0.3, "max_pressure_kpa", 6000, 7000)
    for machine in list(data["compressors"]):
        sometimes(machine, 0.4, "outlet_pressure_kpa", 5800, 6900)
        sometimes(machine, 0.6, "max_power_mw", 0.2, 2)
        if rng.random() < 0.3:
            data["compressors"].append(machine | {"id": machine["id"] + "-twin", "max_power_mw": rng.uniform(0.1, 2)})
    for station in data["compressors"] + data["regulators"]:
        sometimes(station, 0.4, "max_flow_m3_per_day", 0.2 * demand, demand)
        sometimes(station, 0.4, "min_inlet_pressure_kpa", 4500, 5900)
        sometimes(station, 0.3, "max_outlet_pressure_kpa", 5800, 7000)
    for plant in data["plants"]:
        plant["min_pressure_kpa"] = rng.uniform(3000, 5300)
    return GasNetwork.parse(data)
