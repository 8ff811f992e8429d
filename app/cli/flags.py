"""A study's options as a command's flags. Both they and the route's body come from one model, so they cannot drift."""

import inspect
from collections.abc import Callable, Collection, Iterator
from functools import wraps
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

Command = Callable[..., None]
Options = dict[str, Any]


def _parts(annotation: Any) -> Iterator[Any]:
    """A type and those inside it, outermost first."""
    yield annotation
    inner = get_args(annotation)
    for each in (
        () if get_origin(annotation) is Literal else inner[:1] if get_origin(annotation) is Annotated else inner
    ):
        yield from _parts(each)


def _flag(name: str, field: FieldInfo) -> inspect.Parameter:
    """Values pass as they are typed. The model checks them, so that a fault reads the same here as over HTTP."""
    parts, spelt = list(_parts(field.annotation)), "--" + name.replace("_", "-")
    choices = [str(choice) for part in parts if get_origin(part) is Literal for choice in get_args(part)]
    description = (field.description or "").rstrip(".")
    kind: Any = next((each for each in (bool, float, int) if each in parts), str)
    if any(get_origin(part) is list for part in parts):
        kind, description = list[str], f"{description}. With commas, or repeated".lstrip(". ")
    elif kind is bool:
        spelt += f"/--no-{spelt[2:]}" * (field.default is True)
    if not field.is_required() and field.default not in (None, False, []):
        usual = ",".join(field.default) if isinstance(field.default, list) else field.default
        description = f"{description}. Default: {usual}".lstrip(". ")
    option = typer.Option(
        spelt, help=f"{description}.".lstrip("."), metavar="|".join(choices) or None, show_default=False
    )
    default = inspect.Parameter.empty if field.is_required() else None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind | None, option]
    )


def with_options(model: type[BaseModel], *, besides: Collection[str] = ()) -> Callable[[Command], Command]:
    """Gives a command a flag for each of the model's fields, and hands it those that were set as `options`.

    The fields `besides` come from files, which the command reads itself.
    """
    flags = [_flag(name, field) for name, field in model.model_fields.items() if name not in besides]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_flags(**given: Any) -> None:
            stated = {flag.name: given.pop(flag.name) for flag in flags}
            command(options={name: _split(value) for name, value in stated.items() if value is not None}, **given)

        own = [each for each in inspect.signature(command).parameters.values() if each.name != "options"]
        parameters = [*(each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in own), *flags]
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_flags

    return decorate


def _split(value: Any) -> Any:
    return [item.strip() for text in value for item in text.split(",")] if isinstance(value, list) else value
