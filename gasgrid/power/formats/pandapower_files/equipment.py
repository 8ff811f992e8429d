"""Equipment and limits that the grid holds in another form than the file does, or cannot hold."""

import math

from gasgrid.power.formats.pandapower_files.cells import SWITCHED
from gasgrid.power.formats.pandapower_files.saved import Row, SavedNet
from gasgrid.power.formats.pandapower_files.schema import WINDINGS
from gasgrid.power.grid.bands import DEFAULT_BAND
from gasgrid_base.faults import few

_UNSTATED_BAND = (0.0, 2.0)  # what pandapower fills in


def narrow_voltage_bands(saved: SavedNet) -> None:
    """As in `runopp`, a generator's own voltage limits bind its bus."""
    for gen in saved.rows("gen").values():
        bus = saved.rows("bus")[gen["bus"]]
        ends = zip(("min_vm_pu", "max_vm_pu"), _UNSTATED_BAND, DEFAULT_BAND, (max, min), strict=True)
        for name, unstated, default, tighter in ends:
            own, stated = gen.pop(name, unstated), bus.get(name, unstated)
            in_force = default if stated == unstated else stated
            if gen.get("in_service", True) and tighter(own, in_force) != in_force:
                bus[name] = own


def note_asymmetry(saved: SavedNet) -> None:
    if found := [name for table in ("asymmetric_load", "asymmetric_sgen") for name, _ in saved.in_service(table)]:
        saved.notes.append(f"As in runpp, the three phases are added up and taken as balanced: {few(found)}.")


def check_switches(saved: SavedNet) -> None:
    for element, switch in saved.in_service("switch"):
        table, is_closed = SWITCHED[switch["et"]], switch.get("closed", True)
        branch, rating = saved.rows(table)[switch["element"]], switch.get("in_ka", 0.0)
        if table == "bus":
            if is_closed and rating > 0 and switch.get("z_ohm", 0.0) <= 0:
                saved.add_gap("switch-rating", element, "It has no z_ohm, so its current is unknown and not judged.")
            continue
        side = next((side for side in ("from", "to", *WINDINGS) if branch.get(f"{side}_bus") == switch["bus"]), None)
        name = f"{table} {switch['element']}"
        if not branch.get("in_service", True):
            continue
        if side is None and not is_closed:
            saved.add_gap("switch-position", element, f"Its bus is at no end of {name}, so the open end is a guess.")
        elif side and is_closed and 0 < rating < _limit_ka(branch, side) * (1 - 1e-9):
            saved.add_gap("switch-rating", element, f"It is rated below {name}, and only the {table} is judged.")


def _limit_ka(branch: Row, side: str) -> float:
    if side in WINDINGS:
        rated = branch.get("sn_mva", branch.get(f"sn_{side}_mva")) / (math.sqrt(3) * branch[f"vn_{side}_kv"])
    else:
        rated = branch.get("max_i_ka", math.inf)
    share = (branch.get("max_loading_percent") or 100.0) / 100
    return float(rated * share * branch.get("df", 1.0) * branch.get("parallel", 1))
