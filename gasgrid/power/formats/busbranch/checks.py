"""What no case may hold, whatever its format."""

from collections import Counter
from collections.abc import Iterator

from gasgrid.power.formats.case import BusBranch


def check_case(case: BusBranch) -> None:
    """Raises `InputError`."""
    names, faults = Counter(bus.name for bus in case.buses), case.faults
    for name, count in names.items():
        if count > 1:
            faults.add(f"bus {name}", "bus_i", "duplicate id")
    for element, field, name in _named_buses(case):
        if name not in names:
            faults.add(element, field, f"there is no bus {name}")
    for bus in case.buses:
        if bus.vm_min > bus.vm_max or bus.vm_max <= 0:
            faults.add(f"bus {bus.name}", "Vmin", f"{bus.vm_min} is above Vmax, {bus.vm_max}, or Vmax is not positive")
    for element, quantity, low, high in _ranges(case):
        if low > high:
            faults.add(element, f"{quantity}min", f"{low} is above {quantity}max, {high}")
    _check_branches(case)
    for link in case.dc_links:
        if link.loss_share >= 1:
            faults.add(f"DC link {link.name}", "loss", "it would lose all that it takes")
    if not case.buses:
        faults.add("grid", "bus", "there are no buses")
    faults.raise_any()


def _named_buses(case: BusBranch) -> Iterator[tuple[str, str, str]]:
    """Each as an element, its field, and the bus that this names."""
    for kind, records, fields in (
        ("unit", case.units, ["bus", "regulated_bus"]),
        ("load", case.loads, ["bus"]),
        ("shunt", case.shunts, ["bus"]),
        ("branch", [*case.branches, *case.switches], ["from_bus", "to_bus"]),
    ):
        for record in map(vars, records):
            for field in fields:
                if record[field] is not None:
                    yield f"{kind} {record['name']}", field, record[field]
    for link in case.dc_links:
        for field, converter in (("from_bus", link.sending), ("to_bus", link.receiving)):
            yield f"DC link {link.name}", field, converter.bus
            if converter.regulated_bus is not None:
                yield f"DC link {link.name}", "regulated_bus", converter.regulated_bus


def _ranges(case: BusBranch) -> Iterator[tuple[str, str, float, float]]:
    """Of what is in service: the element, the quantity, and its least and most."""
    for unit in (each for each in case.units if each.on):
        yield f"unit {unit.name}", "P", unit.p_min, unit.p_max
        yield f"unit {unit.name}", "Q", unit.q_min, unit.q_max
    for link in (each for each in case.dc_links if each.on):
        yield f"DC link {link.name}", "P", link.p_min, link.p_max
        for converter in (link.sending, link.receiving):
            yield f"DC link {link.name}", "Q", converter.q_min, converter.q_max


def _check_branches(case: BusBranch) -> None:
    faults = case.faults
    for branch in case.branches:
        element = f"branch {branch.name}"
        if branch.on and branch.z == 0:
            faults.add(element, "x", "r and x are both zero; join the buses or give it a reactance")
        if branch.on and branch.from_bus == branch.to_bus:
            faults.add(element, "to_bus", "is also its from bus")
        if branch.min_angle_degree > branch.max_angle_degree:
            faults.add(element, "angmin", f"{branch.min_angle_degree} is above angmax, {branch.max_angle_degree}")
        for name, value in zip(("rateA", "rateB", "rateC", "ratio"), (*branch.ratings, branch.tap), strict=True):
            if value < 0:
                faults.add(element, name, f"{value} is negative")
