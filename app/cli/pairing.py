"""`gasgrid keys check`: whether this side can fetch and trust the other's documents."""

from dataclasses import asdict
from enum import StrEnum
from typing import Annotated, Any

import typer

from app.cli import tables
from app.cli.running import AsJson, show

_STYLES = {"ok": "", "warning": "yellow", "failed": "red"}


class Side(StrEnum):
    gas = "gas"
    power = "power"


def check(
    role: Annotated[Side | None, typer.Option(help="This side's role. Default: GASGRID_ROLE.")] = None,
    as_json: AsJson = False,
) -> None:
    """Check the pairing, and say what is wrong and what to do. It contacts GASGRID_PEER_URL alone, and only reads."""
    from app.cli.pairing_checks import examine

    findings = list(examine(role and role.value))
    works = all(finding.status != "failed" for finding in findings)
    show({"works": works, "checks": [asdict(finding) for finding in findings]}, as_json, _print, good=works)


def _print(result: dict[str, Any]) -> None:
    for each in result["checks"]:
        tables.say(f"{each['status']:<8} {each['check']:<11} {each['message']}", _STYLES[each["status"]])
    tables.say("The pairing works." if result["works"] else "The pairing does not work yet.", "bold")
