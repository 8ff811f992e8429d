"""The public surface, as flat lists: `python -m tests.project.surface` prints it, for pinning a release."""

import importlib
import inspect
import json

import typer
from pydantic import BaseModel

MODULES = ("gasflow", "app.exchange", "app.power", "app.planning")
_METHODS = ("get", "post", "put", "patch", "delete")


def names(modules=MODULES):
    """Each name; a model's fields; and a function's arguments, the positional ones with their place."""
    for module in map(importlib.import_module, modules):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path
            if inspect.isfunction(thing):
                for place, each in enumerate(inspect.signature(thing).parameters.values()):
                    yield f"{path}({'*' if each.kind is each.KEYWORD_ONLY else place}: {each.name})"
            elif issubclass(thing, BaseModel):
                yield from (f"{path}.{field}" for field in thing.model_fields)


def flags(command, path="gasgrid"):
    yield path
    for parameter in command.params:
        yield from (f"{path} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts) if flag.startswith("--"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{path} {name}")


def routes(specification):
    """Each route, its parameters, and the fields of its JSON body."""
    for path, operations in specification["paths"].items():
        for method in operations.keys() & _METHODS:
            operation, route = operations[method], f"{method.upper()} {path}"
            yield route
            yield from (f"{route} ?{each['name']}" for each in operation.get("parameters", ()))
            body = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema", {})
            for schema in body.get("oneOf", [body]):
                stated = specification["components"]["schemas"].get(schema.get("$ref", "").rpartition("/")[2], schema)
                yield from (f"{route} .{field}" for field in stated.get("properties", ()))


def surface():
    from app.api.application import create_app
    from app.cli.main import commands_for
    from app.runtime.settings import Settings

    commands = (typer.main.get_command(commands_for(word)) for word in ("gas", "power", "plan", "keys"))
    found = {
        "names": names(),
        "flags": (flag for command in commands for flag in flags(command)),
        "routes": routes(create_app("both", None).openapi()),
        "settings": Settings.model_fields,
    }
    return {kind: sorted(set(entries)) for kind, entries in found.items()}


if __name__ == "__main__":
    print(json.dumps(surface(), indent=0))
