"""The power side's results, for people."""

from collections.abc import Callable

from app.cli.tables import Result, judged, number, remarks, say, table, verdict


def dispatch(result: Result) -> None:
    engine = f", engine {result['engine']}" if result["engine"] else ""
    verdict(result["verdict"], f" ({result['mode']}{engine})")
    if (parts := result["verdicts"]) and parts["gas_events"] and parts["grid_outages"]:
        say(f"Against gas events: {parts['gas_events']}. Against grid outages: {parts['grid_outages']}.")
    if result["engine"] and result["verdict"] == "secure":
        say("That verdict is on the dispatch below, and holds only once it is applied.")
    for plant in result["lacking_fuel"]:
        say(f"{plant['plant']} lacks {plant['share']:.0%} of its fuel already.", "yellow")
    titles = {event["id"]: event["title"] for event in result["events"] if event["id"].startswith("gas:")}

    def named(event: str) -> str:
        return str(titles.get(event) or event)

    security = (
        f", of which security {number(result['security_cost_per_hour'])}" if result["security_cost_per_hour"] else ""
    )
    say(f"Cost: {number(result['cost_per_hour'])} $/h{security}")
    if result["preventive_verdict"]:
        saving = "" if result["saving_per_hour"] is None else f"; acting saves {number(result['saving_per_hour'])} $/h"
        say(f"Preventive: {result['preventive_verdict']} at {number(result['preventive_cost_per_hour'])} $/h{saving}")
    statuses = [event["status"] for event in result["events"]]
    say(
        "Events: " + (", ".join(f"{statuses.count(status):,} {status}" for status in dict.fromkeys(statuses)) or "none")
    )
    judged(result)
    if result["consequential_load_mw"]:
        splitting, dark = len(result["islanding_outages"]), number(result["consequential_load_mw"])
        say(f"Load left dark by outages that split the grid ({splitting:,}): up to {dark} MW")
    if stored := result["stored_solution"]:
        difference = number(stored["largest_difference_pu"], 5)
        say(f"Largest difference from the file's own solution: {difference} pu, at bus {stored['bus']}")
    if result["load_shed_mw"]:
        say(f"Load to shed: up to {number(result['load_shed_mw'])} MW")
    if reserve := result["reserve"]:
        needed, available = number(reserve["needed_mw"]), number(reserve["available_mw"])
        say(f"Reserve if {named(reserve['event'])}: {needed} MW needed, {available} available")
    units = (
        [u["id"], u["bus"], number(u["p_mw"]), number(u["q_mvar"]), number(u["vm_pu"], 4)] for u in result["units"]
    )
    table("Units", ["unit", "bus", "MW", "Mvar", "pu"], units, left=2)
    _equipment(result)
    violations(result, named)
    reasons = ([named(e["id"]), e["reason"], e["explanation"]] for e in result["events"] if e["reason"])
    table("Why these events remain", ["event", "reason", ""], reasons, left=3)
    _limits("Binding constraints", result["binding_constraints"], "shadow_price", named)
    moves = (
        [m["unit"], named(m["forced_by"] or "-"), number(m["from_mw"]), number(m["change_mw"])] for m in result["moves"]
    )
    start = "present" if result["provenance"]["options"].get("moves_from") == "present" else "plain optimum"
    table(f"Moves from the {start}", ["unit", "forced by", "from MW", "by MW"], moves, left=2)
    actions = (
        [
            named(action["event"]),
            ", ".join([f"unit {m['unit']} {m['change_mw']:+.1f} MW" for m in action["moves"]]) or "-",
            ", ".join(action["switch_fuel"]) or "-",
            number(action["minutes_available"], 0),
        ]
        for action in result["corrective_actions"]
    )
    table("Actions that the verdict counts on", ["after", "move", "change fuel", "minutes"], actions, left=3)
    remarks(result)
    action_card(result["action"])


def _limits(title: str, limits: list[Result], last: str, named: Callable[[str], str]) -> None:
    rows = ([named(c["event"]), c["element"], c["quantity"], number(c["limit"], 3), number(c[last], 3)] for c in limits)
    table(title, ["event", "element", "quantity", "limit", last.replace("_", " ")], rows, left=3)


def violations(result: Result, named: Callable[[str], str] = str) -> None:
    _limits("Violations", result["violations"], "value", named)
    accepted = result["accepted_violations"]
    _limits("Accepted violations, which do not decide the verdict unless they get worse", accepted, "value", named)


def _equipment(result: Result) -> None:
    fields = ("p_from_mw", "p_to_mw", "q_from_mvar", "q_to_mvar")
    links = ([k["id"], k["from_bus"], k["to_bus"], *(number(k[f]) for f in fields)] for k in result["dc_links"])
    table("DC links", ["link", "from", "to", "MW taken", "MW delivered", "Mvar, from", "Mvar, to"], links, left=3)
    flows = ([i["id"], *(number(i[f]) for f in ("p_mw", "min_mw", "max_mw"))] for i in result["interfaces"])
    table("Interfaces in normal operation", ["interface", "MW", "least", "most"], flows)
    moved = (
        [c["element"], c["bus"], number(c["vm_pu"], 4), number(c["mvar"]), number(c["ratio"], 4)]
        for c in result["controls"]
        if c["moved"]
    )
    table(
        "Shunts and taps that moved", ["element", "holds bus", "at pu", "Mvar", "ratio over the file's"], moved, left=2
    )


def action_card(card: Result | None) -> None:
    if card:
        print()
        say("Action", "bold")
        say(card["text"])


def sensitivities(result: Result) -> None:
    for name in ("ptdf", "lodf", "voltage_per_mw", "voltage_per_mvar"):
        matrix = result[name]
        rows = (
            [label, *(number(v, 5) for v in values[:8])]
            for label, values in zip(matrix["rows"], matrix["values"], strict=True)
        )
        table(f"{name} (its first columns; --json gives them all)", ["", *matrix["columns"][:8]], rows)
    remarks(result)
