"""The top of the command line, and its exit status: 0 done, 2 bad input, 3 done but not secure, 1 our fault."""

import importlib
import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from app.cli import tables, timing
from app.cli.running import AsJson, Files, Overlays, read_overlays, show, write
from app.cli.start_up import quick_imports
from app.runtime.problems import invalid
from gasgrid_base.faults import Faults, InputError

BAD_INPUT = 2

_GROUPS = {
    "keys": "API keys, signing keys, and pairing with the other utility.",
    "gas": "The gas side: flow, optimal flow, what-if, transients and the day ahead.",
    "power": "The power side: secure dispatch, screening and sensitivities.",
    "plan": "What to build.",
}

own_commands = typer.Typer()


class Role(StrEnum):
    gas = "gas"
    power = "power"
    both = "both"


def _print_version(wanted: bool) -> None:
    if wanted:
        from gasgrid.studies.tasks import VERSION

        print(f"gasgrid {VERSION}")
        raise typer.Exit


def top(version: Annotated[bool, typer.Option("--version", callback=_print_version, is_eager=True)] = False) -> None:
    """Gas-electric interdependency security: gas what-if studies in, secure AC dispatch out."""


@own_commands.command()
def demo(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep every document here, and a report.")] = None,
    cascade: Annotated[bool, typer.Option("--cascade", help="Run the cascade example instead.")] = False,
    paper: Annotated[bool, typer.Option("--paper", help="Run the paper's 14-bus study instead.")] = False,
    as_json: AsJson = False,
) -> None:
    """Show, through a gas service and a power service on loopback, why N-1 security is not enough."""
    from app.cli.demo.cascade import run_cascade
    from app.cli.demo.paper import print_paper, run_paper
    from app.cli.demo.regional import print_regional, run_regional
    from app.cli.demo.utility import utilities

    with utilities() as (gas, power):
        if cascade:
            show(run_cascade(gas, power, out), as_json, timing.cascades)
        elif paper:
            show(run_paper(gas, power, out), as_json, print_paper)
        else:
            # Programs find the paper's study at the top of `--out` and `--json`.
            found = run_paper(gas, power, out) if out or as_json else {}
            found["regional"] = run_regional(gas, power, out and out / "regional")
            show(found, as_json, lambda shown: print_regional(shown["regional"]))


@own_commands.command()
def convert(
    files: Files,
    to: Annotated[Path, typer.Option(metavar="OUT", help="A .json or .xlsx file; for several, a folder.")],
    overlay: Overlays = None,
    scenario: Annotated[str | None, typer.Option(metavar="NAME", help="Of GasLib's nominations.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write a gas network as a gasgrid document or workbook, a grid as pandapower JSON, or rules as one document.

    The JSON result of a screening or a dispatch gives rules that accept its violations. A link file, or a grid with
    its rules, gives several documents.
    """
    from gasgrid.studies.convert import convert as converted
    from gasgrid_base.files import gather

    faults = Faults()
    overlays = read_overlays(overlay, faults)
    if to.resolve() in {file.resolve() for file in files if file.is_file()}:
        faults.add("options", "to", "is one of the inputs, which would be overwritten")
    faults.raise_any()
    found = converted(gather(files), to.suffix.lower(), overlays, scenario)
    for name, content in found.files.items():
        write(to / name, content)

    def as_text(result: tables.Result) -> None:
        tables.say(f"Wrote {', '.join(result['written'])}")
        tables.remarks(result)

    written, gaps = [str(to / name) for name in found.files], [each.model_dump() for each in found.gaps]
    show({"written": written, "gaps": gaps, "notes": found.notes}, as_json, as_text)


@own_commands.command()
def serve(
    role: Annotated[Role | None, typer.Option(help="Which utility's routes to serve. Default: both.")] = None,
    host: str = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
) -> None:
    """Run the HTTP service. Its other settings are GASGRID_ environment variables."""
    from app.api import server
    from app.runtime.settings import load_settings

    server.serve(load_settings(role=role and role.value), host, port)


@own_commands.command(hidden=True)
def openapi() -> None:
    """Print the OpenAPI specification."""
    from app.api.application import create_app

    print(json.dumps(create_app("both", None).openapi(), indent=1))


def commands_for(first_word: str | None) -> typer.Typer:
    """Only the group that is asked for is loaded, since importing a side's solvers takes seconds."""
    commands = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None, callback=top
    )
    commands.add_typer(own_commands)
    for name, summary in _GROUPS.items():
        if name != first_word:
            commands.add_typer(typer.Typer(), name=name, help=summary)
        elif name == "plan":
            commands.command()(importlib.import_module("app.cli.planning").plan)
        else:
            commands.add_typer(importlib.import_module(f"app.cli.{name}").commands, name=name, help=summary)
    return commands


def main() -> None:
    """The entry point of the command's own process."""
    with quick_imports(_first_word()):
        commands = commands_for(_first_word())
    _run(commands)


def run_in_this_process() -> None:
    """The same command, for a caller whose process is its own."""
    _run(commands_for(_first_word()))


def _first_word() -> str | None:
    return next((word for word in sys.argv[1:] if not word.startswith("-")), None)


def _run(commands: typer.Typer) -> None:
    try:
        commands(prog_name="gasgrid")
    except InputError as error:
        if "--json" in sys.argv:
            print(json.dumps(invalid(error.faults), indent=1))
        print(invalid(error.faults)["detail"], *(f"  {fault}" for fault in error.faults), sep="\n", file=sys.stderr)
        sys.exit(BAD_INPUT)
