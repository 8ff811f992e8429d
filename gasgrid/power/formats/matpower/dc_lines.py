"""DC lines, as `toggle_dcline` has them."""

from gasgrid.power.formats.case import BusBranch, Converter, DcLink, dc_link_cost_gap, numbered
from gasgrid.power.formats.matpower.fields import PIECEWISE
from gasgrid.power.formats.matpower.rows import rows_of
from gasgrid_base.gaps import gap
from gasgrid_base.matlab import Case, as_id


def read_dc_lines(source: Case, case: BusBranch) -> None:
    rows, links = list(rows_of(source, "dcline", case)), dict[int, DcLink]()
    names = numbered([f"{as_id(row['fbus'])}-{as_id(row['tbus'])}" for _, row, _ in rows])
    live = {bus.name for bus in case.buses if bus.on}
    for name, (number, row, _) in zip(names, rows, strict=True):
        if row["loss0"] < 0:
            case.faults.add(f"dcline row {number}", "loss0", f"{row['loss0']:g} is negative")
        if row["loss1"] >= 1:
            case.faults.add(f"dcline row {number}", "loss1", f"{row['loss1']:g} is a share, and must be below 1")
            continue
        link = links[number] = _link(name, row)
        link.on &= {link.sending.bus, link.receiving.bus} <= live
        if link.on and min(row["Vf"], row["Vt"]) <= 0:
            case.gaps.append(gap("voltage-set-point", f"DC link {name}", "Vf or Vt is not positive; it holds 1 pu."))
    case.dc_links = list(links.values())
    for number, row, rest in rows_of(source, "dclinecost", case):
        amounts = rest[1::2] if row["model"] == PIECEWISE else rest
        if number in links and links[number].on and any(amounts):
            case.gaps.append(dc_link_cost_gap(f"DC link {links[number].name}"))


def _link(name: str, row: dict[str, float]) -> DcLink:
    def converter(end: str) -> Converter:
        vm = row[f"V{end}"]
        q_min, q_max = row[f"Qmin{end.upper()}"], row[f"Qmax{end.upper()}"]
        return Converter(as_id(row[f"{end}bus"]), vm if vm > 0 else 1.0, row[f"Q{end}"], q_min, q_max)

    def at_from_bus(limit: float) -> float:
        """A negative limit is of the MW at the to bus."""
        return limit if limit >= 0 else (limit + row["loss0"]) / (1 - row["loss1"])

    return DcLink(
        name=name,
        sending=converter("f"),
        receiving=converter("t"),
        on=row["status"] > 0,
        p=row["Pf"],
        p_min=at_from_bus(row["Pmin"]),
        p_max=at_from_bus(row["Pmax"]),
        loss_mw=row["loss0"],
        loss_share=row["loss1"],
    )
